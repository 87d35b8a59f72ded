"""Duplicates in any number of sources: from the scorer's pairs to clusters and merged records."""
