"""From a network to formulas, and from formulas to DIMACS. Nothing here runs a solver.

Others use every module.
"""
