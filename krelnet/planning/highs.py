"""One call of SciPy's `milp`. It is made in a worker process, as HiGHS ignores Ctrl-C and may print."""

from typing import Any

OPTIMAL, OUT_OF_TIME, INFEASIBLE, CUT_SHORT = "optimal", "out of time", "infeasible", "cut short"

# HiGHS can end on a solution that is just at its tolerance, and then reject it in its own last check. It does
# not do so again with other roundings: these are a factor on the rows, and whether to presolve.
_ATTEMPTS = ((1.0, True), (1.0, False), (0.7, True), (0.3, False))


def solve_program(objective: Any, integrality: Any, upper: Any, rows: Any, least: Any, options: Any) -> Any:
    """Minimise over 0 <= x <= upper with rows @ x >= least. Return the outcome, x, and the dual bound."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    for factor, presolve in _ATTEMPTS:
        found = milp(
            objective,
            integrality=integrality,
            bounds=Bounds(0, upper),
            constraints=LinearConstraint(factor * rows, factor * least),
            options=options | {"presolve": presolve},
        )
        words = found.message.lower()
        if "error" not in words:  # SciPy gives a faulty model the status of an infeasible one
            is_late = found.status == 1 and "time limit" in words
            outcome = {0: OPTIMAL, 2: INFEASIBLE}.get(found.status, OUT_OF_TIME if is_late else CUT_SHORT)
            return outcome, found.x, found.mip_dual_bound
    return CUT_SHORT, None, None
