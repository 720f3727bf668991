"""The formula of Paredes et al.: each link becomes fair links in series and parallel.

encodings/gadget.md has the specification and the proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from krelnet.encodings.arcs import link_graph
from krelnet.encodings.cnf import MOST_CLAUSES, Cnf, require_size
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.min_cuts import MinCutBounds
from krelnet.encodings.rounding import coarsest_rounding
from krelnet.encodings.weighted import p_fail_of
from krelnet.network.numbered import Network


@dataclass(frozen=True)
class GadgetPlan:
    """The binary digits of each uncertain component's probability of working, after rounding."""

    network: Network
    digits: dict[int, str]
    shrink: float
    stretch: float

    @property
    def bits(self) -> int:
        return sum(map(len, self.digits.values()))


def plan_gadget(network: Network, min_cuts: MinCutBounds, allowed: float, *, keep_dyadic: bool) -> GadgetPlan:
    """Choose the digits. Rounding may move ln u by `allowed`, and spares dyadic probabilities on request."""
    components, p_fail = uncertain_components(network), dict[int, Fraction]()
    if keep_dyadic:
        exact = ((component, p_fail_of(network.components, component)) for component in components)
        p_fail = {component: p for component, p in exact if p.denominator.bit_count() == 1}
    others = [component for component in components if component not in p_fail]
    shrink = stretch = 1.0
    if others:
        doubles = np.array([network.components.odds[component][0] for component in others])
        rounded, shrink, stretch = coarsest_rounding(doubles, lambda p: p, min_cuts.surprisal, allowed)
        p_fail.update(zip(others, map(Fraction, rounded.tolist()), strict=True))
    return GadgetPlan(network, {item: _digits(1 - p_fail[item]) for item in components}, shrink, stretch)


def _digits(dyadic: Fraction) -> str:
    return f"{dyadic.numerator:0{dyadic.denominator.bit_length() - 1}b}" if dyadic else ""


def gadget_formula(plan: GadgetPlan, *, rooted: bool, most_clauses: int = MOST_CLAUSES) -> Cnf:
    """Build F_K. If `rooted`, the marked side is the root's: the count is the same, and is found sooner."""
    graph, bits = link_graph(plan.network), plan.bits
    size = sum(len(plan.digits.get(edge[3], "1")) * (2 - edge[2]) for edge in graph.edges) + 2
    require_size("gadget", size, most_clauses)
    variables_of, variables = dict[int, range](), 0
    for component, digits in plan.digits.items():
        variables_of[component] = range(variables + 1, variables + 1 + len(digits))
        variables += len(digits)
    marks = range(bits + 1, bits + 1 + graph.node_count)
    variables += graph.node_count
    clauses: list[list[int]] = []

    def join(a: int, b: int, one_way: bool, *unless: int) -> None:
        if a != b:
            clauses.extend([-start, *unless, end] for start, end in [(a, b), (b, a)][: 2 - one_way])

    for tail, head, one_way, component in graph.edges:
        at = marks[tail]
        if component not in plan.digits:
            join(at, marks[head], one_way)
            continue
        for bit, digit in zip(variables_of[component], plan.digits[component], strict=True):
            if digit == "1":
                join(at, marks[head], one_way, -bit)
            else:
                variables += 1
                join(at, variables, one_way, -bit)
                at = variables
    terminals = [marks[node] for node in graph.terminals]
    is_directed = any(edge[2] for edge in graph.edges) or graph.root not in graph.terminals
    clauses += [[marks[graph.root]] if rooted or is_directed else terminals, [-mark for mark in terminals]]

    def legend() -> Iterator[str]:
        yield "A counted variable is true when its link of a component's gadget works."
        for component, own in variables_of.items():
            if own:
                span = f"variable {own[0]}" if len(own) == 1 else f"variables {own[0]} to {own[-1]}"
                chance = f"works with probability 0.{plan.digits[component]} in binary"
                yield f"{span}: {plan.network.components.describe(component)}, {chance}"

    return Cnf(
        encoding="gadget",
        counted=bits,
        variables=variables,
        clauses=clauses,
        legend=legend,
        scale=Fraction(1, 2**bits),
        shrink=plan.shrink,
        stretch=plan.stretch,
    )
