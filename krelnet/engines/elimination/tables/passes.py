"""One pass over a plan, and the memory that it takes."""

from functools import cache
from typing import Any

import numpy as np

from krelnet.engines.bounding.passes import BoundingPass
from krelnet.engines.elimination.plans.plan import Plan
from krelnet.engines.elimination.plans.steps import JOIN
from krelnet.engines.elimination.tables.stack import (
    ENTRY,
    FINISHED,
    FIRST_SERIAL,
    NEEDS_CELLS,
    NEEDS_INDEX,
    NEEDS_TAPE,
    REGISTERS,
    TABLE,
    Store,
)
from krelnet.engines.elimination.tables.states import Packing
from krelnet.engines.elimination.tables.transitions import advance
from krelnet.model.arrays import Ints
from krelnet.runtime.memory import OutOfMemory

_MOST_TABLES = 32  # the stack is no deeper than the logarithm of the node count
_ARRAYS = {NEEDS_CELLS: "cells", NEEDS_INDEX: "buckets", NEEDS_TAPE: "tape"}
_MOST_ELEMENTS = 2**31 - 1  # rows and serial numbers are held in 32 bits


@cache
def _packing_and_blank_state(width: int) -> tuple[Packing, Ints]:
    packing = Packing.for_width(width)
    return packing, np.array(packing.blank(width), np.int64)


class Pass(BoundingPass):
    def __init__(self, plan: Plan, threshold: float, memory: int, *, taping: bool = False) -> None:
        self.plan, self.memory = plan, memory
        packing, blank = _packing_and_blank_state(max(plan.width, 1))
        cells = np.empty(len(blank) + 2**14, np.int64)
        cells[: len(blank)] = blank
        tables, registers = np.zeros(_MOST_TABLES, TABLE), np.zeros(1, REGISTERS)
        tables["end"][0] = len(blank)
        registers["header"], registers["serials"] = 1 + taping, FIRST_SERIAL
        super().__init__(registers[0], threshold)
        buckets, tape = np.empty(2**14, np.uint32), np.empty(2**14 * taping, ENTRY)
        self.store = Store(cells, cells.view(np.float64), buckets, tables, registers, tape, packing)
        self.tape_ends = np.zeros(len(plan.steps) * taping, np.int64)
        # Announce a small part of the likely work, so that a long pass does not begin interpreted.
        advance.for_steps(plan.exact_work if threshold == 0 else 10 * len(plan.steps))
        self._slices = advance.slices(2**62)

    def _advance(self, until_work: int) -> bool:
        steps, transfers = self.plan.steps, self.plan.transfers
        while self.work < until_work:
            apply_steps, allowed = next(self._slices)
            status = apply_steps(
                self.store, steps, transfers, self.tape_ends, min(self.work + allowed, until_work)
            )
            if status == FINISHED:
                return True
            if status in _ARRAYS:
                self._grow(_ARRAYS[status], int(self.registers["wanted"]))
        return False

    def _grow(self, name: str, wanted: int) -> None:
        """Resize in place: a large block is remapped, so the old and the new never take memory at once."""
        arrays = {name: getattr(self.store, name) for name in _ARRAYS.values()}
        array = arrays[name]
        # The backward pass needs two values for each serial number, and there is one an entry at most.
        item_bytes = {name: array.itemsize * (2 if name == "tape" else 1) for name, array in arrays.items()}
        others = sum(len(arrays[other]) * item_bytes[other] for other in arrays if other != name)
        room = min((self.memory - others) // item_bytes[name], _MOST_ELEMENTS)
        if wanted > room:
            raise OutOfMemory(self.memory)
        length = wanted if name == "buckets" else min(wanted + wanted // 4 + 2**16, room)
        self.store = self.store._replace(masses=np.empty(0))  # a view must not outlive its memory
        try:
            array.resize(length, refcheck=False)
        except MemoryError:
            raise OutOfMemory(others + array.nbytes) from None
        self.store = self.store._replace(masses=self.store.cells.view(np.float64))

    @property
    def pairs_left(self) -> float:
        """The pairs of states that the join under way, if any, has yet to visit."""
        registers = self.registers
        if self.finished or self.plan.steps["kind"][registers["step"]] != JOIN:
            return 0.0
        stride = self.store.tables["stride"][registers["depth"] - 1]
        return float((registers["limit"] - registers["cursor"]) / stride * registers["sorted_count"])

    @property
    def details(self) -> dict[str, Any]:
        return super().details | {
            "order": "tree" if self.plan.is_tree else "path",
            "width": self.plan.width,
            "most_states": int(self.registers["most_rows"]),
        }
