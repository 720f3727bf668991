"""Unbiased estimators of u, one a file.

Each file has a function `prepare(network, run, **tuning) -> Sampler`. It is handed a pruned network
that can both work and fail, and does all the work that the samples share, pilot runs included.

Others use `drive`, `sampler`, `crude`, `guide_table` and `bit_parallel`. The table of methods loads the
estimators by name.
"""
