"""One call of SciPy's `milp`. It is made in a worker process, as HiGHS ignores Ctrl-C and may print."""

import warnings
from typing import Any


def solve_program(objective: Any, integrality: Any, upper: Any, rows: Any, least: Any, options: Any) -> Any:
    """Minimise over 0 <= x <= upper with rows @ x >= least. Return the status, x, and the dual bound."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # they are passed on to HiGHS
        found = milp(
            objective,
            integrality=integrality,
            bounds=Bounds(0, upper),
            constraints=LinearConstraint(rows, least),
            options=options,
        )
    return found.status, found.x, found.mip_dual_bound
