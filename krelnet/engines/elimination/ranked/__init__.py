"""Exact values on planar frontiers, with states addressed by rank instead of by hash.

The frontier is cut into a left and a right half. A block with nodes in both is a *port*. The states with
the same ports form a class, and as blocks cannot cross, every left half of a class fits every right half.
So a class is a dense matrix of masses, and a state's address is the ranks of its two halves.

`layout` turns a path decomposition and its `embedding` into `stages`. For each, `halves` works out what
happens to the halves, which number about the square root of the states. That gives a `transfer` matrix as a
sum of Kronecker products, which a pass (`passes`) applies on all cores.
"""
