"""Where calls are made: in worker processes on this machine, or on a Dask cluster."""
