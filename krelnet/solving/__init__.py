"""`solve` runs a row of the table of `methods`. For `auto`, `choice` picks among the `routes`.

Others use `solve`, `prepared`, `methods`, `options`, `sensitivity`, `routes.route` and `routes.dense`.
"""
