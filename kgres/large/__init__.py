"""KBs that do not fit in memory: partitions on disk, from which come an extract or blocks."""
