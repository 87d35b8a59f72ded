"""RelDC: how strongly entities are connected, and which entity a name refers to."""
