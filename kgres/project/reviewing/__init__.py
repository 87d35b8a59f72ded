"""What a user reads of a project: its status, links, entities and explanations."""
