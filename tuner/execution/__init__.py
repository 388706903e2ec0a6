"""Make runs in supervised worker processes, on this machine or on a Dask cluster.

Start reading at ``pool.open_pool``. A job goes from the pool (``local`` or ``cluster``) to the machine's
``worker.Workers``, which hands it to a ``worker_process.WorkerProcess``; ``child`` is the code inside that
process, and calls the target. A target starts programs with ``process`` and times functions with ``forking``.
"""
