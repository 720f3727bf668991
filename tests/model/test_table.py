import csv
import io
import json
import math
import pickle
from dataclasses import FrozenInstanceError

import pytest

from krelnet import Table

TABLE = Table(
    study="demo",
    columns=("name", "value", "value_lower", "value_upper", "links", "converged", "unused"),
    rows=[
        ("=SUM(A1)", -1e-18, -1e-18, -1e-18, (1, 2), True, None),
        ('a,"b"\n\x1b[31m', 0.5, 0.12349, math.inf, (), False, None),
    ],
    summary={"seed": 1},
    converged=False,
    notes=("a note",),
)


def test_it_is_frozen_and_its_rows_have_names():
    assert TABLE.rows[0].name == "=SUM(A1)"
    assert TABLE.rows[0]._fields == TABLE.columns
    with pytest.raises(FrozenInstanceError):
        TABLE.rows = ()
    with pytest.raises(AttributeError):
        TABLE.rows[0].name = "other"


def test_it_pickles():
    copy = pickle.loads(pickle.dumps(TABLE))
    assert copy == TABLE
    assert copy.rows[1].value == 0.5


def test_csv_keeps_names_as_text_and_numbers_as_numbers():
    header, first, second = csv.reader(io.StringIO(TABLE.to_csv()))
    assert tuple(header) == TABLE.columns
    assert first == ["'=SUM(A1)", "-1e-18", "-1e-18", "-1e-18", "1; 2", "true", ""]
    assert second[0] == TABLE.rows[1].name
    assert float(second[3]) == math.inf


def test_a_carriage_return_in_a_name_starts_no_new_row():
    text = Table(study="demo", columns=("name",), rows=[("a\r=1+1",)]).to_csv()
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["name"], ["a\r=1+1"]]


def test_json_is_strict_and_names_each_cell():
    data = json.loads(TABLE.to_json(), parse_constant=pytest.fail)
    assert list(data) == ["study", "summary", "converged", "notes", "columns", "rows", "units"]
    assert data["rows"][0]["name"] == "=SUM(A1)"
    assert data["rows"][0]["links"] == [1, 2]
    assert data["rows"][1]["value_upper"] is None


def test_text_escapes_names_and_rounds_bounds_outwards():
    text = str(TABLE)
    assert "\x1b" not in text
    assert "[0.1234, inf]" in text
    assert "unused" not in text
    assert "not converged" in text
    assert text.endswith("note: a note")


def test_repr_of_a_long_table_is_short():
    table = Table(study="demo", columns=("n",), rows=[(n,) for n in range(1000)])
    assert repr(table).endswith("and 980 more rows")
    assert len(str(table).splitlines()) == 1002


def test_an_empty_table_prints():
    assert "no rows" in str(Table(study="demo", columns=("n", "lower", "converged"), rows=()))
