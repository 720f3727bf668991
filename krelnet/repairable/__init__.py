"""Markov models of systems whose components are repaired, and their mean time to failure.

Others use `lifetime`.
"""
