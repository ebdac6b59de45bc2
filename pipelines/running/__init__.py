"""Run a Beam job over batches of files: in this process, on Dask, or on any other runner."""
