"""Arrays, sparse matrices, and partitions of work on threads or on a Dask cluster."""
