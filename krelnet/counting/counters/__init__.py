"""The model counters, and the worker processes that run them."""
