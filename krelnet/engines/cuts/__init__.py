"""Branching on cuts: bounds, samples and the list of likely cuts. docs/theory/cuts.md has the proofs.

Others use `dnf`, `likely_cuts`, `schedule`, `tree`, `factoring`, `importance`, `likeliest`, `listing`,
`branching` and `leaves.steiner_tree`.
"""
