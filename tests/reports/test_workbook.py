import math
import zipfile

import pytest

import krelnet
from closeness import approx

openpyxl = pytest.importorskip("openpyxl")


def written(table):
    table.write("out.xlsx")
    return openpyxl.load_workbook("out.xlsx")


def records(sheet):
    heading, *rows = sheet.values
    return [dict(zip(heading, row, strict=True)) for row in rows]


def test_it_has_three_sheets_of_real_numbers_with_their_units(feeder):
    book = written(krelnet.risk(feeder))
    assert [(sheet.title, sheet.freeze_panes) for sheet in book] == [
        (title, "A2") for title in ("Summary", "Rows", "Inputs and notes")
    ]
    aachen = records(book["Rows"])[0]
    assert (aachen["label"], aachen["hours (h/year)"], aachen["converged"]) == ("Aachen", approx(8.76), True)
    assert aachen["not_served (GPM h/year)"] == approx(87.6)
    assert aachen["not_served (gal/year)"] == approx(87.6 * 60)
    lost = 8760 * (10 * 0.001 + 2 * (1 - 0.999 * 0.99) + (1 - 0.999 * 0.99 * 0.998) + 50 * 0.0001)
    total = next(row for row in records(book["Summary"]) if row["figure"] == "not_served")
    assert (total["value"], total["unit"]) == (approx(lost), "GPM h/year")
    assert f"{60 * lost:,.0f} gal a year" in total["in words"]
    told = records(book["Inputs and notes"])
    assert {"what": "option", "name": "--sources", "detail": "well"} in told
    assert {"file", "guarantee", "assumption", "note"} <= {row["what"] for row in told}


def test_a_plan_has_a_row_of_numbers_for_each_budget(files):
    line = krelnet.Instance(
        [("a", "b", 0.1), ("b", "c", 0.2)], sources=["a"], demands={"c": 1}, demand_unit="MW"
    )
    book = written(krelnet.plan(line, harden=10, budget=[1, 3]))
    assert [(row["budget"], row["cost"], row["after (MWh/year)"]) for row in records(book["Budgets"])] == [
        (1, 1, approx(8760 * (1 - 0.9 * 0.98))),
        (3, 2, approx(8760 * (1 - 0.99 * 0.98))),
    ]
    assert "plans" not in [row["figure"] for row in records(book["Summary"])]


def test_names_stay_text(feeder, names):
    book = written(krelnet.risk(feeder, by="component"))
    cells = [cell for row in book["Rows"].iter_rows() for cell in row if cell.value in (*names, "#N/A")]
    assert [cell.data_type for cell in cells] == ["s"] * 3
    with zipfile.ZipFile("out.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_what_a_workbook_cannot_hold_becomes_text(files, monkeypatch):
    monkeypatch.setattr("krelnet.reports.workbook._MOST_ROWS", 3)
    cells = ["", "bell\x07\ud800", math.inf, (1, 2), "x" * 40_000]
    book = written(krelnet.Table(study="odd", columns=("n", "cell"), rows=list(enumerate(cells))))
    *short, long = (row["cell"] for title in ("Rows", "Rows 2") for row in records(book[title]))
    assert short == [None, r"bell\x07\ud800", "inf", "1; 2"]
    assert (len(long), long.endswith("(cut short)")) == (32_767, True)
