"""K-RelNet: choose what to count, have ApproxMC, Ganak or the user's program count it, and bound u by that.

Others use the three methods: `approximate`, `plain` and `weighted`.
"""
