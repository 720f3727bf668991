"""The processes that run model counters. `counter` is the entry point."""
