"""Choose each part's formula: the gadget wherever it is about as quick as hits."""

import logging
from typing import NamedTuple

from krelnet.counting.counters.program import Program
from krelnet.counting.findings import Findings
from krelnet.counting.parts import Part, joined
from krelnet.counting.prices import price
from krelnet.encodings.cnf import Cnf, require_size
from krelnet.encodings.gadget import GadgetPlan, gadget_formula, plan_gadget
from krelnet.encodings.hits import HitsPlan, hits_formula, plan_hits

log = logging.getLogger(__name__)

# ApproxMC adds about one dense parity constraint a bit, so its memory grows with the square of the bits.
MOST_BITS = 8000
MOST_CLAUSES = 500_000

# The gadget is about as quick as hits within this factor, which is the prices' usual error, and these
# seconds, which nobody notices.
_SAME_FACTOR, _SAME_SECONDS = 1.5, 0.1


class CountOptions(NamedTuple):
    encoding: str | None = None  # None is whichever should be quicker
    program: Program | None = None  # None is ApproxMC

    @property
    def is_automatic(self) -> bool:
        return not (self.encoding or self.program)


class PlannedFormula(NamedTuple):
    """A formula that is sized and priced, but not yet built."""

    plan: GadgetPlan | HitsPlan
    seconds: float  # at the paper's tolerance

    @property
    def encoding(self) -> str:
        return "hits" if isinstance(self.plan, HitsPlan) else "gadget"

    @property
    def fits(self) -> bool:
        is_long = isinstance(self.plan, HitsPlan) and self.plan.size > MOST_CLAUSES
        return self.plan.bits <= MOST_BITS and not is_long

    def build(self) -> Cnf:
        """Raises InputError if the formula is too large."""
        require_size(self.encoding, self.plan.bits, MOST_BITS, "counted variables")
        if isinstance(self.plan, HitsPlan):
            return hits_formula(self.plan, most_clauses=MOST_CLAUSES)
        return gadget_formula(self.plan, rooted=True, most_clauses=MOST_CLAUSES)


def plan_formula(
    part: Part, encoding: str | None, rounding: float, truncation: float, effort: float = 1.0
) -> PlannedFormula:
    """Rounding may move ln u by `rounding`, and hits may take `truncation` from u.

    A count will take `effort` times as long as at the paper's tolerance.
    """

    def priced(plan: GadgetPlan | HitsPlan) -> PlannedFormula:
        return PlannedFormula(plan, price(plan, part.lower))

    if encoding == "hits":
        return priced(plan_hits(part.network, part.min_cuts, rounding, truncation))
    gadget = priced(plan_gadget(part.network, part.min_cuts, rounding, keep_dyadic=False))
    unnoticed = _SAME_SECONDS / effort
    if encoding == "gadget" or gadget.seconds <= unnoticed:
        return gadget
    hits = priced(plan_hits(part.network, part.min_cuts, rounding, truncation))
    is_slower = gadget.seconds > _SAME_FACTOR * hits.seconds + unnoticed
    chosen = hits if hits.fits and (is_slower or not gadget.fits) else gadget
    log.info(
        "the gadget would take %.2g s and hits %.2g s: taking %s",
        gadget.seconds * effort,
        hits.seconds * effort,
        chosen.encoding,
    )
    return chosen


def join_scarce(parts: list[Part], findings: Findings) -> list[Part]:
    """A counter's work grows with 1/u, so count the parts that seldom fail with the one that fails most."""
    leader = max(findings.parts, key=lambda part: part.lower)
    scarce = [part for part in parts if part.lower < leader.lower / 2]
    if not scarce:
        return parts
    members = dict.fromkeys([leader, *scarce])
    whole = joined(list(members), findings.run)
    findings.parts = [whole, *(part for part in findings.parts if part not in members)]
    return [whole, *(part for part in parts if part not in members)]
