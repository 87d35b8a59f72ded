"""From evidence to match probabilities."""
