"""Which record of a project's old KBs is which of the new ones."""
