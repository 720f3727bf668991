"""What the commands that print a table share: their flags, progress, output and exit status."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from krelnet.cli.console import Status, note_once, progress_line, say
from krelnet.cli.flags import Command, json_flag, option_flags
from krelnet.model.errors import InputError, Interrupted, import_extra
from krelnet.model.instance import Instance
from krelnet.model.table import Table
from krelnet.reports.pictures.drawing import SIZES
from krelnet.reports.writing import check_output, is_page
from krelnet.runtime.storage import check_place, is_same_file, replacing
from krelnet.solving.options import OPTIONS

_PICTURE_FORMATS = ("png", "svg", "pdf")
_WRITTEN = ("outputs", "plot")
_DOTS_AN_INCH = 150  # sharp on a screen and in a report, at some 100 kB

method_flag = click.option(
    "--method", default="auto", metavar="NAME", help="One from `krelnet methods`. Default: auto."
)
joint_flag = click.option(
    "--joint", is_flag=True, help="Make delta hold for all rows together, not for each."
)
results_flag = click.option(
    "--results", metavar="FILE", help="Record each row here as it finishes; a rerun goes on from there."
)


def solve_flags(time_limit: str, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Add the flags of `solve`'s options, with this help for --time-limit."""
    return option_flags(*(name for name in OPTIONS if name not in without), time_limit=time_limit)


def output_flags(command: Command) -> Command:
    described = "Also write the result: .csv, .json, .xlsx, .geojson or .html. It may be repeated."
    for flag in [
        click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf."),
        click.option("-o", "--output", "outputs", metavar="FILE", multiple=True, help=described),
        click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV."),
        json_flag,
    ]:
        command = flag(command)
    return command


def print_study(
    instance: Instance,
    study: Callable[..., Table],
    draw: Callable[..., Any],
    options: dict[str, Any],
    unit: str | Callable[[Table], str] = "tasks",
) -> Status:
    """Call `study(**options)`, less the output flags and what is unset. Print, write and draw its table.

    Progress is counted in `unit`. For a study that reports its table so far, that gives the line instead.
    """
    given = {name: value for name, value in options.items() if value is not None}
    as_json, as_csv, plot = given.pop("as_json"), given.pop("as_csv"), given.pop("plot", None)
    outputs = list(dict.fromkeys(given.pop("outputs")))
    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    _check_outputs(instance, outputs, plot, given.get("results"))  # now, and not after hours of work
    say_new = note_once()
    with _progress("", unit, say_new) as progress:
        try:
            table = study(progress=progress, **given)
            status = Status.ANSWERED if table.converged else Status.LIMIT
        except Interrupted as stop:
            table, status = stop.result, Status.INTERRUPTED
    say_new(table.notes)
    try:
        if as_csv:
            # Not click.echo, which drops terminal codes from the names that it writes to a file.
            sys.stdout.write(table.to_csv())
            sys.stdout.flush()
        else:
            click.echo(table.to_json() if as_json else str(replace(table, notes=())))
    finally:  # a closed pipe should not cost the files
        _write(table, outputs, status)
    if plot is not None and status != Status.INTERRUPTED:
        if table.rows:
            _save_picture(plot, table, draw)
        else:
            say("note", f"{plot} was not drawn, since the result has no rows")
    return status


def related_tables(table: Table) -> tuple[Table, ...]:
    """Run the further studies that the page or the picture shows, where the first one ran."""
    with _progress("the further tables, ", "done", lambda notes: None) as progress:
        return table._related(click.get_current_context().meta.get("executor"), progress)


@contextmanager
def _progress(
    what: str, unit: str | Callable[[Table], str], say_new: Callable[[tuple[str, ...]], None]
) -> Iterator[Callable[..., None]]:
    name = click.get_current_context().info_name
    with progress_line(f"{name}: {what}starting") as show:

        def progress(done: int, total: int, notes: tuple[str, ...]) -> None:
            say_new(notes)
            show(f"{name}: {what}{done:,} of {total:,} {unit}")

        def so_far(table: Table) -> None:
            say_new(table.notes)
            show(f"{name}: {unit if isinstance(unit, str) else unit(table)}")

        yield progress if isinstance(unit, str) else so_far


def _check_outputs(instance: Instance, outputs: list[str], plot: str | None, results: str | None) -> None:
    for path, flag in [*((path, "-o") for path in outputs), (plot, "--plot")]:
        if path and results and is_same_file(path, results):
            raise InputError(f"this would overwrite the results file; give {flag} another name", path)
    # Any flag may name a file that the study is about to read.
    values = [value for name, value in click.get_current_context().params.items() if name not in _WRITTEN]
    words = [word for value in values for word in (value if isinstance(value, tuple) else [value])]
    inputs = [*instance._inputs.paths(), *(word.removeprefix("@") for word in words if isinstance(word, str))]
    for path in outputs:
        check_output(path, instance, inputs)
    if plot is not None:
        if _picture_format(plot) not in _PICTURE_FORMATS:
            raise InputError("the name of a picture must end in .png, .svg or .pdf", plot)
        check_place(plot, inputs)
        import_extra("matplotlib", "plot", "--plot")


def _write(table: Table, outputs: list[str], status: Status) -> None:
    """Write the pages last, as they may take another study. One file that fails does not stop the rest."""
    if status == Status.INTERRUPTED:
        table = replace(table, _declared=replace(table._presentation, related=None))
    faults = []
    for path in sorted(outputs, key=is_page):
        if status == Status.INTERRUPTED and os.path.lexists(path):
            say("note", f"{path} is left as it was, since the study was interrupted")
            continue
        if is_page(path):
            related_tables(table)
        try:
            table.write(path)
        except InputError as fault:
            faults.append(fault)
    for later in faults[1:]:
        say("error", str(later))
    if faults:
        raise faults[0]


def _picture_format(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")


def _save_picture(path: str, table: Table, draw: Callable[..., Any]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=SIZES[table.study], layout="constrained")
    with warnings.catch_warnings(record=True) as caught, replacing(path) as file:
        draw(table, ax=figure.add_subplot())
        figure.savefig(file, format=_picture_format(path), dpi=_DOTS_AN_INCH)
    if caught:  # most often a name in a script that the font lacks
        say("note", f"Matplotlib: {caught[0].message}")
