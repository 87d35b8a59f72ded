"""What a user does without a project: link, find duplicates, resolve names, evaluate."""
