"""Makes runs: pools of worker processes, on this machine or on a Dask cluster."""
