"""A thousand bits as one value, with &, |, ^ and ~ on all of them at once.

+ and the shifts act on each 64-bit word alone. In memory, a value is one row of a table from `new_table`.
Interpreted, it is an array of words; compiled, it is the vector of `lanes_llvm`.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krelnet.runtime.jit.kernels import stand_in

WORDS = 16  # tuning, by judgement: more spread a step's cost wider, but wait longer for the slowest sample
LANES = 64 * WORDS

Table = NDArray[np.uint64]
Lanes = Any

_CACHE_LINE = 64
_NONE_SET = bytes(8 * WORDS)
_intrinsic = stand_in("krelnet.engines.samplers.bit_parallel.lanes_llvm")


def new_table(rows: int) -> Table:
    """Return rows of unset bits that start on cache lines."""
    memory = np.empty(rows * WORDS + _CACHE_LINE // 8, np.uint64)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + rows * WORDS].reshape(rows, WORDS)


@_intrinsic
def load(table: Table, row: int) -> Lanes:
    return table[row].copy()


@_intrinsic
def store(table: Table, row: int, value: Lanes) -> None:
    table[row] = value


@_intrinsic
def every_word(word: int) -> Lanes:
    """Repeat an integer in each word: 0 clears all lanes, and -1 sets them."""
    return np.frombuffer(word.to_bytes(8, sys.byteorder, signed=True) * WORDS, np.uint64)


@_intrinsic
def any_set(value: Lanes) -> bool:
    return value.tobytes() != _NONE_SET
