"""What running a method takes: limits, progress, seeds, threads, processes, memory, compiling, files.

Others use `run`, `seeds`, `parallel`, `pool`, `worker`, `memory`, `storage`, `jit.kernels` and `jit.watch`.
"""
