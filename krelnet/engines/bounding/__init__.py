"""What the methods with certain bounds share.

A *bounding pass* is a truncated enumeration: it accounts for every outcome above a threshold of
probability, and adds up the mass that it leaves out. A *schedule* lowers the threshold pass by pass.
*Work* is counted in the code, in units of about a nanosecond, so that no decision reads a clock.

Others use every module.
"""
