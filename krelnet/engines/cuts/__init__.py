"""Branching on cuts: bounds, samples and the list of likely cuts. docs/theory/cuts.md has the proofs."""
