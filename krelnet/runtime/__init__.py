"""What running a method takes: limits and progress, seeds, threads, memory, compiling, writing files.

Others use `run`, `seeds`, `parallel`, `memory`, `storage`, `jit.kernels` and `jit.watch`.
"""
