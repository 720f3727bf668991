"""What the engines take: the `numbered` network, its `components`, and the exact reductions (`reduce`)."""
