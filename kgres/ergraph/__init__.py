"""The ER graph: candidates, attribute alignment, similarity vectors and pruning."""
