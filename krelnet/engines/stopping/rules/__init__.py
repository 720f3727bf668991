"""The stopping rules, one a file."""
