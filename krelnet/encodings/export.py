"""An instance as one formula, for a model counter of the user's choice."""

import math
import numbers
from dataclasses import dataclass, replace
from fractions import Fraction

from krelnet.encodings.cnf import Cnf, shifted
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.dimacs import dimacs
from krelnet.encodings.gadget import gadget_formula, plan_gadget
from krelnet.encodings.hits import UNDERFLOW, hits_formula, plan_hits
from krelnet.encodings.min_cuts import min_cut_bounds
from krelnet.encodings.series import as_one_network
from krelnet.encodings.weighted import in_decimals, weighted_formula
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.network.reduce import reduce as reduced
from krelnet.runtime.run import Run
from krelnet.runtime.storage import PathLike, replacing

ENCODINGS = ("gadget", "hits", "weighted")
DEFAULT_EPSILON = 0.01  # small beside an approximate counter's own tolerance


@dataclass(frozen=True, repr=False)
class Formula:
    """A CNF formula whose projected model count gives u. `encode` makes it."""

    _cnf: Cnf

    @property
    def encoding(self) -> str:
        return self._cnf.encoding

    @property
    def variables(self) -> int:
        """The number of variables, which are numbered from 1."""
        return self._cnf.variables

    @property
    def counted(self) -> range:
        """The variables that models are projected on."""
        return range(1, self._cnf.counted + 1)

    @property
    def clauses(self) -> list[list[int]]:
        """A copy of the clauses, as lists of signed variables."""
        return [clause.copy() for clause in self._cnf.clauses]

    @property
    def weights(self) -> dict[int, Fraction]:
        """The weight of each counted literal; empty unless the encoding is "weighted"."""
        numbered = enumerate(self._cnf.p_fail or (), 1)
        return {sign * variable: 1 - p if sign > 0 else p for variable, p in numbered for sign in (1, -1)}

    def unreliability(self, count: float | Fraction) -> float:
        """Turn a count into u, up to the rounding, truncation and focusing that `bounds` accounts for."""
        return self._cnf.value(_checked_count(count))

    def bounds(self, count: float | Fraction) -> tuple[float, float]:
        """Return the interval that holds u if the count is exact. Both ends rise with the count."""
        return self._cnf.interval(_checked_count(count), _checked_count(count))

    def write(self, file: PathLike, *, c_ind: bool = False) -> None:
        """Write DIMACS, whole or not at all. With `c_ind`, a `c ind` line replaces `c p show`."""
        lines = dimacs(self._cnf, c_ind=c_ind)
        with replacing(file) as stream:
            stream.writelines(lines)

    def __repr__(self) -> str:
        sizes = (
            f"{self.variables:,} variables, {len(self.counted):,} counted, {len(self._cnf.clauses):,} clauses"
        )
        return f"<Formula: {self.encoding}, {sizes}>"


def encode(
    instance: Instance,
    *,
    encoding: str = "gadget",
    reduce: bool = True,
    epsilon: float | None = None,
    focus: bool = False,
) -> Formula:
    """Make the formula whose count gives the probability that the terminals are cut apart.

    Args:
        encoding: "gadget", that of Paredes et al.; "hits", for rare failures; or "weighted".
        reduce: Apply the exact reductions first.
        epsilon: The relative error that rounding, truncation and focusing may add to u; 0.01 by default.
            The gadget rounds no dyadic probability, and the weighted formula takes one only to focus.
        focus: Encode only the components that matter, and take the rest as working. `bounds` includes
            what they could add. Where no small set can be proved to suffice, nothing is left out.
            Weights are then decimals, never fractions.

    Raises:
        InputError: An option is bad, or the formula would have over three million clauses.

    >>> formula = encode(Instance([("a", "b", 0.5), ("a", "b", 0.25)], terminals="all"))
    >>> formula
    <Formula: gadget, 5 variables, 3 counted, 8 clauses>
    >>> formula.unreliability(1)
    0.125
    """
    _check(instance, encoding, reduce, epsilon, focus)
    network = as_one_network(reduced(Network.of(instance))) if reduce else Network.of(instance)
    make = _focused_formula if focus and not (network.always_fails or network.never_fails) else _formula
    cnf = make(network, encoding, float(epsilon or DEFAULT_EPSILON), rooted=reduce)
    return Formula(cnf if cnf.counted else _with_one_counted(cnf))


def _focused_formula(network: Network, encoding: str, epsilon: float, *, rooted: bool) -> Cnf:
    """The encoding gets half of epsilon, of which hits spend only 7/12. The rest is for what is left out."""
    from krelnet.encodings.focus import focused, likely_cuts

    pruned = prune(network)
    cuts = likely_cuts(pruned, epsilon / 8, Run(epsilon=epsilon / 4))
    share = 2 / 3 if encoding == "hits" else 1 / 2
    neglect = cuts.lower * epsilon * share / cuts.margin - cuts.open_mass
    can_focus = neglect > 0 and cuts.lower >= UNDERFLOW
    kernel, left_out, _ = focused(pruned, cuts, cuts.prefix(neglect)) if can_focus else (network, 0.0, 0.0)
    if len(uncertain_components(kernel)) == len(uncertain_components(network)):
        cnf = _formula(network, encoding, epsilon, rooted=rooted)
        remark = "Nothing is left out: no smaller set of components could be proved to suffice."
    else:
        cnf = _formula(
            as_one_network(reduced(kernel)) if rooted else kernel, encoding, epsilon / 2, rooted=rooted
        )
        cnf = replace(cnf, tail=cnf.tail + left_out)
        remark = (
            f"Components that are not named below are taken as working. They add at most {left_out!r} to u."
        )
    return replace(in_decimals(cnf), legend=lambda: [remark, *cnf.legend()])


def _formula(network: Network, encoding: str, epsilon: float, *, rooted: bool) -> Cnf:
    if encoding == "weighted":
        return weighted_formula(network)
    min_cuts = min_cut_bounds(network)
    if encoding == "gadget" or min_cuts.min_cut_size == 0:  # with u = 0 or 1, hits have nothing to decide
        return gadget_formula(
            plan_gadget(network, min_cuts, math.log1p(epsilon), keep_dyadic=True), rooted=rooted
        )
    if min_cuts.lower < UNDERFLOW:
        raise InputError(f"u may be below {UNDERFLOW:g}, too small for hits; use another encoding")
    return hits_formula(plan_hits(network, min_cuts, math.log1p(epsilon / 3), min_cuts.lower * epsilon / 4))


def _with_one_counted(cnf: Cnf) -> Cnf:
    """Counters take an empty projection for none at all, so count one variable that is always true."""
    return replace(
        cnf,
        counted=1,
        variables=cnf.variables + 1,
        clauses=[[1], *shifted(cnf.clauses, 1)],
        legend=lambda: ["variable 1 is always true: nothing is left to count."],
        p_fail=None if cnf.p_fail is None else [Fraction(0)],
    )


def _check(instance: object, encoding: object, reduce: object, epsilon: object, focus: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"encode takes an Instance, not {type(instance).__name__}; make one with krelnet.read"
        )
    if encoding not in ENCODINGS:
        raise InputError(f"--encoding must be one of {', '.join(ENCODINGS)}, not {encoding!r}")
    for name, switch in {"reduce": reduce, "focus": focus}.items():
        if not isinstance(switch, bool):
            raise InputError(f"{name} must be True or False, not {switch!r}")
    if epsilon is not None and encoding == "weighted" and not focus:
        raise InputError("the weighted formula is exact, and does not use --epsilon without --focus")
    if epsilon is not None and not (isinstance(epsilon, numbers.Real) and 1e-6 <= float(epsilon) < 1):
        raise InputError(f"--epsilon must be a number of at least 1e-06 and below 1, not {epsilon!r}")


def _checked_count(count: object) -> Fraction:
    if isinstance(count, numbers.Integral) and int(count) >= 0:
        return Fraction(int(count))
    if isinstance(count, float | Fraction) and 0 <= count < math.inf:
        return Fraction(count)
    raise InputError(f"a count is a finite number of at least 0, not {count!r}")
