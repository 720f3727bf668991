"""The weighted formula: one variable a component, weighted by its probabilities."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Context
from fractions import Fraction

from krelnet.encodings.cnf import MOST_CLAUSES, Cnf, require_size
from krelnet.encodings.connectivity import connectivity
from krelnet.network.components import Components
from krelnet.network.numbered import Network

# Each weight moves by under 1e-29 of itself, so even 10^12 of them move u by less than this factor.
_DECIMAL_DIGITS, _DECIMAL_FACTOR = 30, 1 + 2.0**-50

# Exact fractions against the time to form them, by judgement. Exported files depend on these.
_LARGEST_EXACT_COMPOSITE = 128  # members, at any depth
_LONGEST_EXACT_COMPOSITE = 1024  # bits of the denominator


def p_fail_of(components: Components, component: int) -> Fraction:
    """Return a failure probability exactly; that of a large composite, as the decimal of its double."""
    if len(components.descendants(component)) <= _LARGEST_EXACT_COMPOSITE:
        exact = components.exact_p_fail(component)
        if (
            component < components.first_composite
            or exact.denominator.bit_length() <= _LONGEST_EXACT_COMPOSITE
        ):
            return exact
    fail, up = components.odds[component]
    return Fraction(repr(fail)) if fail < up else 1 - Fraction(repr(up))


def has_fractions(cnf: Cnf) -> bool:
    """Is there a weight with no finite decimal? Some counters, such as d4, cannot read it."""
    return not all(map(_is_decimal, cnf.p_fail or ()))


def in_decimals(cnf: Cnf) -> Cnf:
    """Round such weights, and widen the formula's bounds by what that can do."""
    if not has_fractions(cnf):
        return cnf
    factors = cnf.shrink * _DECIMAL_FACTOR, cnf.stretch * _DECIMAL_FACTOR
    return replace(
        cnf, p_fail=list(map(_as_decimal, cnf.p_fail or ())), shrink=factors[0], stretch=factors[1]
    )


def _is_decimal(p: Fraction) -> bool:
    return pow(10, p.denominator.bit_length(), p.denominator) == 0


def _as_decimal(p: Fraction) -> Fraction:
    if _is_decimal(p):
        return p
    smaller = min(p, 1 - p)
    rounded = Fraction(Context(_DECIMAL_DIGITS).divide(smaller.numerator, smaller.denominator))
    return rounded if smaller == p else 1 - rounded


def require_weighted_size(network: Network) -> None:
    require_size("weighted", 2 * network.link_count - int(network.one_way.sum()) + 2, MOST_CLAUSES)


def weighted_formula(network: Network) -> Cnf:
    require_weighted_size(network)
    plain = connectivity(network)
    p_fail = [p_fail_of(network.components, component) for component in plain.components]

    def legend() -> Iterator[str]:
        yield "A counted variable is true when its component works."
        for variable, component in enumerate(plain.components, 1):
            yield f"variable {variable}: {network.components.describe(component)}"

    return Cnf(
        encoding="weighted",
        counted=len(plain.components),
        variables=plain.variables,
        clauses=plain.clauses,
        legend=legend,
        p_fail=p_fail,
    )
