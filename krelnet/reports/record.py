"""What was read and what ran, for the workbook and the page."""

from collections.abc import Mapping
from typing import Any

from krelnet.model.table import Table, with_ends
from krelnet.reports.text import cell_text

NOT_CONVERGED = "The study stopped before it had the accuracy asked for. Rows may be missing, or less sure."


def files(table: Table) -> list[tuple[str, str]]:
    return [(file["name"], file["sha256"]) for file in _inputs(table).get("files", ())]


def options(table: Table) -> list[tuple[str, str]]:
    """List the options by their flags, and then what a program changed."""
    inputs = _inputs(table)
    given = [
        ("--" + name.replace("_", "-"), _text(value)) for name, value in inputs.get("options", {}).items()
    ]
    return [*given, ("changed after reading", _text(inputs["changed"]))] if inputs.get("changed") else given


def settings(table: Table) -> list[tuple[str, str]]:
    """List the rest of the summary. A plan's figures for each budget have a table of their own."""
    figures = with_ends(table._presentation.headlines)
    rest = {name: value for name, value in table.summary.items() if name not in (*figures, "inputs", "plans")}
    return [(name, _text(value)) for name, value in rest.items() if value is not None]


def notes(table: Table) -> list[str]:
    """The readers' notes go to stderr alone, so a result that is handed on must carry them."""
    network = table._presentation.network
    return list(dict.fromkeys([*(network.notes if network else ()), *table.notes]))


def _inputs(table: Table) -> Mapping[str, Any]:
    inputs = table.summary.get("inputs")
    return inputs if isinstance(inputs, Mapping) else {}


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={_text(item)}" for key, item in value.items())
    return ", ".join(map(_text, value)) if isinstance(value, list | tuple) else cell_text(value, 8)
