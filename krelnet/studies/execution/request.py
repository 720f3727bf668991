"""The method and the options that a study hands to each of its solves."""

from collections.abc import Collection, Mapping
from typing import Any

from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.solving.methods import find_method, require_support
from krelnet.solving.solve import checked_options, meant_method


def solve_settings(instance: Instance, method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Check a request as `solve` would, before any work, and spell out the default epsilon and delta."""
    method = meant_method(method, options)
    row = find_method(method)
    given = checked_options(row, options)
    require_support(row, instance)
    return {"method": method} | row.defaults | given


def shared_over(rows: int, settings: Mapping[str, Any], joint: bool) -> dict[str, Any]:
    """Return the settings of one row. With `joint`, the union bound splits delta evenly over the rows."""
    if not isinstance(joint, bool):
        raise InputError(f"joint must be True or False, not {joint!r}")
    if joint and "delta" not in settings:
        raise InputError(f"method {settings['method']} has no delta, so --joint has nothing to split")
    return dict(settings) | ({"delta": settings["delta"] / rows} if joint else {})


def guarantee_note(guarantees: Collection[str], delta: float | None, joint: bool) -> str:
    """Say if the intervals hold one by one or all together."""
    if "none" in guarantees:
        return "a row whose guarantee is none has a normal approximation (95%) for its interval"
    if "pac" not in guarantees:
        return "every row is exact or certified, so all the intervals hold together, for certain"
    if joint:
        return f"delta holds for all rows together: the chance that any interval misses is at most {delta:g}"
    return (
        f"delta holds for each row on its own: each pac interval misses with chance at most {delta:g}; "
        "--joint makes it hold for all together"
    )
