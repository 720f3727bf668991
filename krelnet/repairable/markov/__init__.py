"""The Markov chain of a repairable system: its `model`, one `state` of it, and its `exact` solution."""
