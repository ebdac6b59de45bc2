"""Run a Beam job over batches of files: in this process, on Dask, or on any other runner."""

import logging

# Without its Google extra, Beam warns about BigQuery whenever it is imported, in every worker.
logging.getLogger().addFilter(lambda record: not str(record.msg).startswith("apitools not found"))
