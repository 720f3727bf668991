"""What a plan does to each component's figures, and the rows that bound a term from below in every plan."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.outages import HOURS_A_YEAR
from krelnet.network.components import FIRST_LINK, doubles
from krelnet.planning.upgrades import Outage, Plan, Upgrades, components_of, outage_of
from krelnet.runtime.run import Run

Sparse = Any  # a csr_array


class Rows(NamedTuple):
    """In every plan, term[i] >= value[i] * (1 - the sum of loss[i, k] over the options k that are flipped).

    An option is *flipped* if it is in that plan or in the plan that the rows were made for, but not in both.
    """

    term: Ints
    value: Floats
    loss: Sparse


class Terms(Protocol):
    """Terms keep their numbers and their meaning. In every plan, their sum is at most `total` of the aim."""

    def rows(self, plan: Plan, value: float, run: Run) -> Rows:
        """Return rows that are as tight as may be for this plan, whose aim comes to about `value`."""

    def total(self, value: float) -> float: ...
    def value(self, total: float) -> float: ...

    def estimate(self, plan: Plan, run: Run) -> float | None:
        """Estimate a plan's value from the terms so far, if that is quicker than the engines."""


def flags_of(plan: Plan, count: int) -> Flags:
    flags = np.zeros(count, np.bool_)
    flags[list(plan)] = True
    return flags


class Variants:
    """The data that components can have: their own, and then one *variant* for each option that sets one.

    Components are numbered as those of `Upgrades.with_all_links`. Until it is built, a link fails with the
    probability `unbuilt`. A *figure* is an array over the components, followed by the variants.
    """

    def __init__(self, upgrades: Upgrades, unbuilt: int) -> None:
        whole, self.options = upgrades.with_all_links, len(upgrades)
        links = len(whole._link_arrays)
        first = {
            "link": FIRST_LINK,
            "node": FIRST_LINK + links,
            "group": FIRST_LINK + links + len(whole.nodes),
        }
        fixed: list[Any] = [Outage(0, None), Outage(1, None)]  # type: ignore[arg-type]
        own = fixed + [outage_of(whole, component) for component in components_of(whole)]
        variants, built = [], FIRST_LINK + len(upgrades.instance._link_arrays)
        for number, option in enumerate(upgrades.options):
            variants += [(number, first[kind] + i, outage) for (kind, i), outage in option.changes.items()]
            for component in range(built, built := built + len(option.new_links)):
                variants.append((number, component, own[component]))
                own[component] = fixed[unbuilt]
        self.count, outages = len(own), own + [outage for _, _, outage in variants]
        self.option, self.component = np.array([v[:2] for v in variants], np.int64).reshape(-1, 2).T
        self.fail = doubles(outage.p_fail for outage in outages)
        self.up = doubles(1 - outage.p_fail for outage in outages)
        self.hours = doubles((outage.repair_time for outage in outages), np.inf)
        self.onsets = HOURS_A_YEAR * self.fail / self.hours * (self.up > 0)
        self.worst = self.fail[: self.count].copy()
        np.maximum.at(self.worst, self.component, self.fail[self.count :])

    def at(self, figure: Floats, taken: Flags, otherwise: Floats | None = None) -> Floats:
        """Return each component's figure in a plan."""
        values, is_taken = (
            (figure[: self.count] if otherwise is None else otherwise).copy(),
            taken[self.option],
        )
        values[self.component[is_taken]] = figure[self.count :][is_taken]
        return values

    def losses(self, figure: Floats, taken: Flags) -> Sparse:
        """Return the share by which flipping each option can lower each component's figure."""
        now = self.at(figure, taken)[self.component]
        then = np.where(taken[self.option], figure[self.component], figure[self.count :])
        return self.by_option(np.divide(now - then, now, out=np.zeros(len(now)), where=then < now))

    def by_option(self, values: Floats | Flags) -> Sparse:
        """Spread a value for each variant over the components and the options."""
        kept = values > 0
        places = self.component[kept], self.option[kept]
        return csr_array((values[kept].astype(np.float64), places), (self.count, self.options))


def lists_matrix(lists: list[Any], width: int) -> Sparse:
    """Return a row for each list, with ones in the columns that it names."""
    first = np.cumsum([0, *map(len, lists)])
    columns = np.concatenate([np.empty(0, np.int64), *(np.asarray(own, np.int64) for own in lists)])
    return csr_array((np.ones(len(columns)), columns, first), (len(lists), width))


def scaled_rows(matrix: Sparse, factors: Floats) -> Sparse:
    matrix = matrix.tocsr(copy=True)
    matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
    return matrix
