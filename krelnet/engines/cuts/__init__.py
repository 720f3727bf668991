"""Branching on cuts: bounds, samples and the list of likely cuts. docs/cuts.md has the proofs."""
