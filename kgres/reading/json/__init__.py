"""JSON that is not JSON-LD, as tables."""
