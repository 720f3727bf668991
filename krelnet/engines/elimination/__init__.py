"""Exact values and certified bounds, by dynamic programming over a tree decomposition.

On a path decomposition this is frontier-based search: each table is one level of the network's BDD.

Others use `exact`, `schedule`, `importance`, `pairwise`, `plans`, `ranked.layout`, `ranked.passes`,
`tables.passes`, `tables.stack` and `tables.tape`.
"""
