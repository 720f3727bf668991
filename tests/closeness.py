"""Approximate equality for numbers that may be tiny."""

import pytest


def approx(expected, rel=None, abs=None, nan_ok=False):
    """As pytest's, but with no absolute tolerance unless one is given: its 1e-12 lets any small u pass."""
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return pytest.approx(expected, rel=rel, abs=abs, nan_ok=nan_ok)  # noqa: TID251
