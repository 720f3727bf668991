"""A Table in a notebook. It needs no extra, and takes the notebook's own style."""

from collections.abc import Iterable
from html import escape

from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.reports.cells import headlines, shown_cell, shown_columns, worst_first
from krelnet.reports.record import NOT_CONVERGED


def table_html(table: Table, most_rows: int) -> str:
    declared, columns = table._presentation, shown_columns(table)
    figures = [
        f"{column.title}: {figure} {column.unit.words if column.unit else ''}".rstrip()
        for column, figure in headlines(table)
    ]
    heading = [f"{own.title} {own.unit.words if own.unit else ''}".rstrip() for own in columns]
    rows = [[shown_cell(own, table, row) for own in columns] for row in worst_first(table)[:most_rows]]
    count = f"{len(rows):,} of {len(table):,} rows" + ", the worst first" * bool(declared.rank_by) + "."
    closing = [count, declared.claim, "" if table.converged else NOT_CONVERGED]
    closing += [f"Note: {note}." for note in table.notes]
    body = "".join(f"<tr>{_each('td', row)}</tr>" for row in rows)
    # The classes keep MathJax from reading a name such as $a$ as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{_each("h4", [declared.title])}'
        f"<ul>{_each('li', figures)}</ul>"
        f"<table><thead><tr>{_each('th', heading)}</tr></thead><tbody>{body}</tbody></table>"
        f"{_each('p', [' '.join(filter(None, closing))])}</div>"
    )


def _each(tag: str, texts: Iterable[object]) -> str:
    return "".join(f"<{tag}>{escape(printable(str(text)))}</{tag}>" for text in texts)
