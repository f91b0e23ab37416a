"""Many models, or one over a sweep of parameters, on local processes or on Dask."""
