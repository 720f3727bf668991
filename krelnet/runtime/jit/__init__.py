"""All that concerns numba.

`kernels` has the decorators, and chooses between the `interpreter` and compiled code. `kernel_cache` keeps
that code, keyed by its `sources`, and `watch` times the compiles. Only `numba_internals` knows private names.
"""
