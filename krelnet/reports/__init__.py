"""A Table as people read it."""
