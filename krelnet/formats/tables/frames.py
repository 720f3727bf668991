"""Tables that are in memory: data frames, lists of dictionaries, and dictionaries of columns."""

import json
import os
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from krelnet.formats.syntax.source import Source, load
from krelnet.formats.tables.rows import Rows
from krelnet.model.cells import to_cell
from krelnet.model.errors import InputError


def load_table(given: Any, what: str, charset: str | None = None) -> Source:
    """Take a path or a table. In a table, messages count the rows as lines, from 1."""
    if isinstance(given, Source):
        return given
    if isinstance(given, str | os.PathLike):
        return load(given, charset)
    name = f"the table of {what}"
    titles, values = _columns_and_rows(given, name)
    rows = Rows([[str(title) for title in titles]], [0], is_frame=True)
    for line, row in enumerate(values, 1):
        if any(cells := list(map(text_of, row))):
            rows.cells.append([to_cell(cell) if cell[:1] in "#'" else cell for cell in cells])
            rows.lines.append(line)
    if not titles:
        raise InputError("the table is empty", name)
    return Source(name, "", data=rows)


def _columns_and_rows(given: Any, name: str) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    if hasattr(given, "itertuples"):  # pandas, whose index is a column if it has a name or holds text
        if given.index.dtype.kind == "O" and given.index.names == [None]:
            given = given.rename_axis("id")
        if any(given.index.names):
            given = given.reset_index(drop=set(given.index.names) <= set(given.columns))
        return list(given.columns), given.itertuples(index=False, name=None)
    if hasattr(given, "iter_rows") and hasattr(given, "columns"):  # Polars
        return list(given.columns), given.iter_rows()
    try:
        if isinstance(given, Mapping):
            if any(isinstance(column, str | Mapping) for column in given.values()):
                raise TypeError
            return list(given), list(zip(*given.values(), strict=True))
        items = list(given)
        titles = list(dict.fromkeys(chain.from_iterable(item.keys() for item in items)))
    except (TypeError, ValueError, AttributeError):
        remedy = "give a path, a data frame, a list of dictionaries, or a dictionary of equally long lists"
        raise InputError(f"cannot read this {type(given).__name__} as a table; {remedy}", name) from None
    return titles, (map(item.get, titles) for item in items)


def text_of(value: Any) -> str:
    """pandas makes floats of whole numbers beside a gap, and marks a gap in several ways."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | set):
        return json.dumps(sorted(map(str, value)))
    text = str(value)
    return "" if text in ("None", "nan", "<NA>", "NaT") else text.removesuffix(".0")
