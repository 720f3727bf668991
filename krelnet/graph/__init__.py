"""The graph tools that every method shares. Each module stands alone, and knows nothing of failures.

Others use every module.
"""
