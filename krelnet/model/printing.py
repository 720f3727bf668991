"""What the results of `solve`, `mttf` and `estimate_mean` share, as text and as plain data."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import fields
from typing import Any

NOT_CONVERGED = "no: stopped before the accuracy asked for"
BY_NORMAL_APPROXIMATION = "by a normal approximation (95%), which can be far off"


def labelled_rows(rows: Mapping[str, str], width: int = 15) -> str:
    return "\n".join(label.ljust(width) + text for label, text in rows.items())


def with_settings(name: str, **settings: object) -> str:
    """As in "auto (epsilon 0.1, seed 7)". A setting of None is left out."""
    return f"{name} ({', '.join(f'{key} {value}' for key, value in settings.items() if value is not None)})"


def with_confidence(delta: float) -> str:
    return f"with probability at least {1 - delta:.12g}"


def interval_text(lower: float, upper: float, digits: int = 6) -> str:
    """Print an interval rounded outwards, so that the printed one is valid too."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context

    low = Context(digits, ROUND_FLOOR).create_decimal(repr(float(lower)))
    high = Context(digits, ROUND_CEILING).create_decimal(repr(float(upper)))
    return f"[{float(low):.{digits}g}, {float(high):.{digits}g}]"


def estimate_text(point: str, lower: float, upper: float, *, converged: bool) -> str:
    """Print the point of a run that converged. Any other run has only its interval, and leads with that."""
    return point if converged else f"in {interval_text(lower, upper)}"


def complement_interval_text(lower: float, upper: float) -> str:
    """Print the interval of 1 - x for a probability x in [lower, upper], with digits to show its width."""
    least, most = max(1 - upper - 2.0**-53, 0.0), min(1 - lower + 2.0**-53, 1.0)
    digits = 2 + max(0, min(10, int(math.log10(most / (most - least)))))
    return f"in {interval_text(least, most, digits)}"


def is_complement_known(point: float, lower: float, upper: float) -> bool:
    """May 1 - x be printed as a point, for a probability x that is known to a relative error?

    Above 1/2 that error is a larger one on the complement, and a wide interval can leave it unknown even to
    a factor of two.
    """
    return point <= 0.5 and 1 - lower <= 2 * (1 - upper)


def plain_fields(result: Any) -> dict[str, Any]:
    """Return the fields of a result that has `details` and `notes`, as `--json` prints them."""
    values = {item.name: getattr(result, item.name) for item in fields(result)}
    return values | {"details": deepcopy(dict(result.details)), "notes": list(map(str, result.notes))}
