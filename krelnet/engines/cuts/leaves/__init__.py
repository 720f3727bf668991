"""Sampling from the leaves of the cut tree, where its certain bounds do not close. `sampling` leads."""
