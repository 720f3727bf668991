"""Each engine's turn in a round: which local problems it takes, with how much work, in which tasks."""
