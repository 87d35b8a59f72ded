"""A project at one moment: its records, its votes, and the links that follow."""
