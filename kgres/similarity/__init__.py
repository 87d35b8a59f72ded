"""What a value means, and how alike two are. No other package folds, tokenises or parses one."""
