"""K-RelNet: count the formulas with ApproxMC or Ganak, in worker processes.

Others use no module: the table of methods loads its two methods by name.
"""
