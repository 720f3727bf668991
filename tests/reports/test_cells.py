"""What a cell says must cover its interval."""

import random
import re
from decimal import Decimal
from types import SimpleNamespace

import pytest

from krelnet.model.presentation import Column, bounded, interval_of
from krelnet.model.units import RATIO, SHARE
from krelnet.reports.cells import cell


@pytest.mark.parametrize(("unit", "factor"), [(RATIO, 1), (SHARE, 100)])
def test_a_cell_covers_its_interval(unit, factor):
    rng, column, forms = random.Random(1), bounded("x", "X", unit), set()
    for _ in range(1000):
        value = 10 ** rng.uniform(-9, 7 if factor == 1 else 0)
        lower, upper = (value * (1 + 10 ** rng.uniform(-7, 1)) ** sign for sign in (-1, 1))
        text, margin = cell(column, {"x": column}, SimpleNamespace(x=value, x_lower=lower, x_upper=upper))
        numbers = [Decimal(word) for word in re.findall(r"[\d.e+-]+", text.replace(",", ""))]
        slack = 0 if numbers[1:] else Decimal(5).scaleb(numbers[0].as_tuple().exponent - 1)
        slack = numbers[0] * Decimal(margin.strip("±%")) / 100 if margin else slack
        assert numbers[0] - slack <= factor * lower
        assert factor * upper <= numbers[-1] + slack
        forms.add((len(numbers), bool(margin)))
    assert forms == {(1, False), (2, False), (1, unit == RATIO)}


def test_a_figure_takes_its_interval_from_those_that_it_follows():
    columns = {"u": bounded("u"), "f": bounded("f")}
    row = SimpleNamespace(u=2, u_lower=1, u_upper=3, f=4, f_lower=2, f_upper=8, hours=20, duration=5)
    assert interval_of(Column("hours", follows="u"), columns, row) == (10, 30)
    assert interval_of(Column("duration", follows="u", per="f"), columns, row) == (10 / 8, 30 / 2)
