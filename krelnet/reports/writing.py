"""Write a Table to a file of the kind that its suffix names."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from krelnet.model.errors import InputError, import_extra
from krelnet.model.instance import Instance
from krelnet.model.table import Table
from krelnet.runtime.storage import PathLike, check_place, replacing


class _Kind(NamedTuple):
    module: str | None = None  # with `contents(table) -> bytes`, and perhaps `check(network)`
    extra: str = ""
    needs: tuple[str, ...] = ()


_KINDS = {
    ".csv": _Kind(),
    ".json": _Kind(),
    ".xlsx": _Kind("krelnet.reports.workbook", "xlsx", ("openpyxl",)),
    ".geojson": _Kind("krelnet.reports.map_layer"),
    ".html": _Kind("krelnet.reports.page.document", "html", ("jinja2", "plotly")),
}


def check_output(path: PathLike, network: Instance | None, inputs: Iterable[str | None]) -> None:
    """Refuse what cannot be written. This needs no table, so a command asks before hours of work."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file is given by its path, not as {type(path).__name__}")
    name, suffix = os.fspath(path), Path(path).suffix.lower()
    if suffix not in _KINDS:
        *others, last = _KINDS
        raise InputError(f"the name of a result must end in {', '.join(others)} or {last}", name)
    check_place(name, inputs)
    kind = _KINDS[suffix]
    for library in kind.needs:
        import_extra(library, kind.extra, f"writing {suffix}")
    if kind.module and (check := getattr(import_module(kind.module), "check", None)):
        check(network)


def is_page(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".html"


def write_table(table: Table, path: PathLike) -> None:
    declared = table._presentation
    check_output(path, declared.network, declared.all_inputs().paths())
    suffix = Path(path).suffix.lower()
    if module := _KINDS[suffix].module:
        contents = import_module(module).contents(table)
    else:
        text = table.to_csv() if suffix == ".csv" else table.to_json() + "\n"
        contents = text.encode(errors="backslashreplace")
    with replacing(path) as file:
        file.write(contents)
