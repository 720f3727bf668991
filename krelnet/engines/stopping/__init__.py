"""Stopping rules, one a file in `rules`. They see a stream of independent numbers, and never a graph.

Each file has two functions:

    estimate(stream, goal) -> Finding       draws until the goal is met
    forecast(goal, mean, deviation)         roughly how many samples that takes

Others use `rule`, `stream`, `batch`, `moments` and `long_run`.
"""
