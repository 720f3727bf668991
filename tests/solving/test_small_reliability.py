"""A reliability near 0 is never shown with digits that the interval for u does not support."""

import re

import pytest

import krelnet
from closeness import approx
from krelnet.model.result import Estimate

FRAIL = krelnet.generate("grid", size=4, terminals="all", p_fail=0.9)


def answering(monkeypatch, lower, upper):
    estimate = Estimate.between(lower, upper, "certified", converged=True)
    monkeypatch.setattr("krelnet.solving.methods.Method.load", lambda method: lambda *given: estimate)


@pytest.mark.parametrize(
    ("lower", "upper", "shown", "noted"),
    [(0.99308, 1, "in [0, 0.007]", True), (0.79995, 0.80005, "in [0.19994, 0.20006]", False)],
)
def test_a_result_shows_what_its_interval_supports(monkeypatch, lower, upper, shown, noted):
    answering(monkeypatch, lower, upper)
    result = krelnet.solve(FRAIL)
    assert f"reliability    {shown}\n" in str(result)
    assert any("--method exact finds it" in note for note in result.notes) == noted


def test_a_table_leaves_it_out_and_says_why(monkeypatch):
    answering(monkeypatch, 0.99308, 1)
    table = krelnet.sweep(FRAIL, probabilities=0.9, method="bounds")
    assert table.rows[0].reliability is None
    assert "--method exact finds it" in table.notes[-1]


def test_the_method_that_the_note_names_does_find_it():
    line = krelnet.Instance([(n, n + 1, "0.999") for n in range(9)], terminals=[0, 9])
    assert re.search(r"\nreliability +1e-27\n", str(krelnet.solve(line, method="exact")))
    assert krelnet.sweep(line, scales=1, method="exact").rows[0].reliability == approx(
        1e-27, rel=1e-12, abs=0
    )


def test_a_shared_pass_shows_no_rounding_error_as_a_reliability():
    line = krelnet.Instance([(n, n + 1, "0.997") for n in range(7)])
    found = [row.reliability for row in krelnet.pairs(line).rows[:7]]
    assert found == [round(0.003**hops, 13) for hops in range(1, 8)]
