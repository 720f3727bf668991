"""Each kernel here gives another answer, or raises, if Python runs it as it is written."""

import math
from itertools import product

import numpy as np
import pytest

from krelnet.runtime.jit.kernels import helper, kernel

pytestmark = pytest.mark.filterwarnings("error")

INTEGERS = [0, 1, -1, 7, -7, 255, 2**31, 2**62 + 12345, -(2**62) - 1]
FLOATS = [0.0, 1.0, -1.0, 0.1, 1e-300, 1e300, 710.0, math.inf]
RECORD = np.dtype([("size", np.uint32), ("sum", np.float64)])  # names that NumPy's scalars have too


@kernel
def integers(a, b):
    product = a
    product *= b
    product += a
    cube = (a % 200_000) ** 3  # under 2^53, as numba 0.61 passes it through a double
    return a * b, a * 3 + b, a - 3 * b, a << (b & 63), a // b, a % b, a / b, cube, product, ~(a < b)


@kernel
def floats(a, b):
    ratio = a
    ratio /= b
    return a / b, ratio, a**b, a**7, math.log(a), math.log1p(-a), math.exp(a), math.sqrt(a), a * b


@kernel
def narrow(small, flags):
    a, b = small
    total = 0
    for value in small:
        total += value << 8
    for index, value in enumerate(small):
        total += value * (200 + index)
    return small[0] + small[1], a * b, flags[0] + flags[1], (a > 0) + (b > 0), ~flags[0], total


@kernel
def hashed(word):
    mixed = np.uint64(word) * np.uint64(0x9E3779B97F4A7C15)
    return mixed >> np.uint64(7), np.int64(mixed), np.uint8(word)


@helper(allocates=True)
def grow(record, rng):
    record.size += 1
    record.sum += rng.random() + rng.standard_exponential() + rng.integers(0, 10)


@kernel
def grown(records, rng):
    for record in records:
        grow(record, rng)
    records[0] = records[1]
    return records[1].size * 4, records[0].sum


@kernel
def nested(word):
    return hashed(word)[0]


def assert_same(function, *arguments):
    assert repr(function.interpreted(*arguments)) == repr(function(*arguments)), arguments


def test_integers_wrap_and_divide_by_zero():
    for pair in product(INTEGERS, repeat=2):
        assert_same(integers, *pair)


def test_floats_overflow_and_leave_their_domains():
    for pair in product(FLOATS, repeat=2):
        assert_same(floats, *pair)


def test_narrow_integers_and_truth_values_are_widened():
    assert_same(narrow, np.array([200, 100], np.uint8), np.array([True, True]))


def test_unsigned_words():
    for word in INTEGERS:
        assert_same(hashed, word)


def test_records_and_random_draws():
    outcomes = []
    for function in grown.interpreted, grown:
        records, rng = np.array([(2**31, 0.5)] * 300, RECORD), np.random.default_rng(1)
        outcomes.append((function(records, rng), records.tolist(), rng.random()))
    assert outcomes[0] == outcomes[1]


def test_a_kernel_inside_an_interpreted_one_is_interpreted(monkeypatch):
    expected = hashed(5)[0]
    monkeypatch.setattr(type(hashed), "dispatcher", "not to be called")
    assert nested.interpreted(5) == expected


def test_a_traceback_shows_the_line_of_the_source():
    with pytest.raises(IndexError) as raised:
        narrow.interpreted(np.ones(2, np.uint8), np.ones(1, np.bool_))
    assert "flags[0] + flags[1]" in str(raised.traceback[-1].statement)
