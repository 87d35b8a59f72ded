"""Relationship consistency, and propagation to neighbours and along paths."""
