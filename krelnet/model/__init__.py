"""The types that every part shares: the instance, probabilities, results and errors.

Others use every module.
"""
