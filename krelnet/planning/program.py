"""The integer program: choose options within the budget, so that the rows allow the least sum of terms."""

import math
import os
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from krelnet.model.arrays import Flags, Floats
from krelnet.planning.highs import INFEASIBLE, OPTIMAL, OUT_OF_TIME, solve_program
from krelnet.planning.rows import Rows, flags_of, lists_matrix, scaled_rows
from krelnet.planning.upgrades import Plan, Upgrades
from krelnet.runtime.pool import Pool
from krelnet.runtime.run import Run

HAS_WORKERS = hasattr(os, "fork")

# HiGHS's tolerances are absolute, so the best plan so far is given this value. Rows are kept within a range
# about it, and losses above a floor; each change only weakens a row.
_SCALE, _LEAST_VALUE, _MOST_VALUE, _LEAST_LOSS = 1e3, 4e-4, 1e5, 1e-5
_TOLERANCE = 1e-7  # HiGHS's for a reduced cost: the bound may be too high by this times each variable's range
_PRUNING = 1e-6  # and for a node's bound against the best solution
_SHARE_OF_TIME = 0.8  # of what is left, so that there is time to solve the plan that HiGHS has by then


class Solution(NamedTuple):
    plan: Plan | None
    bound: float  # on the sum of terms, in every plan that the program allows
    is_cut_short: bool  # by the limit on nodes
    is_out_of_time: bool


class Program:
    def __init__(self, upgrades: Upgrades, pool: Pool) -> None:
        self._upgrades, self._pool, count = upgrades, pool, len(upgrades)
        self._rivals = lists_matrix(upgrades.rivals, count)
        # Row i says that term[i] >= value[i] * (level[i] - slope[i] @ x).
        self._term, self._value, self._level = np.empty(0, np.int64), np.empty(0), np.empty(0)
        self._slope = lists_matrix([], count)

    def __len__(self) -> int:
        return len(self._term)

    def add(self, plan: Plan, rows: Rows, neglect: float) -> None:
        """Keep the rows that raise their terms in this plan, but for the least, up to `neglect` in all."""
        taken = flags_of(plan, len(self._upgrades))
        known = np.zeros(max(self._term.max(initial=0), rows.term.max(initial=0)) + 1)
        np.maximum.at(known, self._term, self._value * np.clip(self._level - self._slope @ taken, 0, 1))
        rise = np.maximum(rows.value - known[rows.term], 0)
        order = np.argsort(rise, kind="stable")
        kept = np.sort(order[np.cumsum(rise[order]) > neglect])
        loss = rows.loss[kept].tocsr()
        is_small = loss.data < _LEAST_LOSS  # as if these options were always flipped
        level = 1 - csr_array((loss.data * is_small, loss.indices, loss.indptr), loss.shape).sum(axis=1)
        loss.data = np.minimum(loss.data, 1) * ~is_small
        level -= loss @ taken
        loss.data *= np.where(taken[loss.indices], -1, 1)
        loss.eliminate_zeros()
        self._term = np.append(self._term, rows.term[kept])
        self._value, self._level = np.append(self._value, rows.value[kept]), np.append(self._level, level)
        self._slope = vstack([self._slope, loss], "csr")

    def solve(
        self,
        budget: Fraction,
        barred: Sequence[tuple[Flags, Flags]],
        scale: float,
        gap: float,
        nodes: int,
        run: Run,
    ) -> Solution:
        """`scale` is about the least sum. Bar each plan that has all of one set and none of the other."""
        options, unit = self._upgrades.options, scale / _SCALE
        is_affordable = np.array([option.cost <= budget for option in options])
        shares = [float(o.cost / budget) if 0 < o.cost <= budget else 0.0 for o in options]
        value = np.minimum(self._value, _MOST_VALUE * unit) / unit
        kept = np.flatnonzero(value > _LEAST_VALUE)
        terms, term = np.unique(self._term[kept], return_inverse=True)
        most: Floats = np.zeros(len(terms))
        np.maximum.at(most, term, value[kept])
        cover = np.array([1.0 * lacks - has for has, lacks in barred]).reshape(-1, len(options))
        choices = vstack([-csr_array([shares]), -self._rivals, csr_array(cover)])
        bounds = hstack(
            [scaled_rows(self._slope[kept], value[kept]), lists_matrix(list(term[:, None]), len(terms))]
        )
        matrix = vstack([bounds, hstack([choices, csr_array((choices.shape[0], len(terms)))])], "csc")
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        least = [
            *(value * self._level)[kept],
            *[-1 - 1e-9] + [-1] * self._rivals.shape[0],
            *(1 - has.sum() for has, _ in barred),
        ]
        settings = {"mip_rel_gap": gap, "node_limit": nodes}
        if run.time_limit is not None:
            settings["time_limit"] = max(_SHARE_OF_TIME * (run.time_limit - run.clock.seconds), 1e-3)
        is_term = np.arange(matrix.shape[1]) >= len(options)
        upper = np.append(is_affordable, most)
        call = partial(solve_program, is_term * 1.0, ~is_term, upper, matrix, np.array(least), settings)
        status, x, dual = next(self._pool.answers({0: call}))[1] if HAS_WORKERS else call()
        if status == INFEASIBLE:
            return Solution(None, math.inf, False, False)
        plan = None if x is None else frozenset(np.flatnonzero(x[: len(options)] > 0.5).tolist())
        allowance = _TOLERANCE * upper.sum() + _PRUNING
        bound = max(dual - allowance, 0.0) * unit if dual is not None and math.isfinite(dual) else 0.0
        return Solution(plan, bound, status != OPTIMAL, status == OUT_OF_TIME)
