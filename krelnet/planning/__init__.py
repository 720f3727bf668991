"""Choose upgrades within a budget, and bound what any choice could reach.

`options` reads the table of options, and `rules` makes them without one. `upgrades` applies a plan to the
network. The aim is at least a sum of *terms*, which `cut_terms` finds from cuts, and `fault_terms` from
single faults among devices. Their `rows` go into the integer `program`, and `search` alternates between that
and the engines.

Others use `options`, `rules`, `upgrades`, `aims` and `search`. docs/theory/plans.md has the proofs.
"""
