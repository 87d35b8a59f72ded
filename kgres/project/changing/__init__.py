"""What a user writes to a project: its KBs, answers, audits and rules."""
