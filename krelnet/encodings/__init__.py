"""From a network to formulas, and from formulas to DIMACS. Nothing here runs a solver.

Others use `export`, which makes one formula of an instance, and `dimacs`, which writes it.
The counting methods put their own formulas together from `cnf`, `connectivity`, `gadget`, `hits`, `weighted`,
`focus`, `min_cuts`, `poisson` and `series`.
"""
