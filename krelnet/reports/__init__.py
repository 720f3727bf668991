"""A Table as people read it.

Others use `pictures.charts`, `pictures.drawing` and `pictures.risk`.
"""
