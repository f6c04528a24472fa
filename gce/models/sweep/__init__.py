"""`sweep`: one command over many settings, on local workers or a Dask cluster."""
