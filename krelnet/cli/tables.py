"""What the commands that print a table share: their flags, progress, output and exit status."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from krelnet.cli.console import Status, note_once, progress_line, say
from krelnet.cli.flags import Command, json_flag, option_flags
from krelnet.model.errors import InputError, Interrupted, import_extra
from krelnet.model.table import Table
from krelnet.reports.pictures.drawing import SIZES
from krelnet.runtime.storage import replacing
from krelnet.solving.options import OPTIONS

_PICTURE_FORMATS = ("png", "svg", "pdf")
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
    for flag in [
        click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf."),
        click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV."),
        json_flag,
    ]:
        command = flag(command)
    return command


def print_study(
    study: Callable[..., Table], draw: Callable[..., Any], options: dict[str, Any], unit: str = "tasks"
) -> Status:
    """Call `study(**options)`, less the output flags and what is unset, then print and draw its table."""
    given = {name: value for name, value in options.items() if value is not None}
    as_json, as_csv, plot = given.pop("as_json"), given.pop("as_csv"), given.pop("plot", None)
    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    if plot is not None:
        _check_picture(plot)  # now, and not after hours of work
        if "results" in given and Path(given["results"]).resolve() == Path(plot).resolve():
            raise InputError("the picture would overwrite the results file; give --plot another name", plot)
    name = click.get_current_context().info_name
    say_new = note_once()
    with progress_line(f"{name}: starting") as show:

        def progress(done: int, total: int, notes: tuple[str, ...]) -> None:
            say_new(notes)
            show(f"{name}: {done:,} of {total:,} {unit}")

        try:
            table = study(progress=progress, **given)
            status = Status.ANSWERED if table.converged else Status.LIMIT
        except Interrupted as stop:
            table, status = stop.result, Status.INTERRUPTED
    say_new(table.notes)
    if as_csv:
        # Not click.echo, which drops terminal codes from the names that it writes to a file.
        sys.stdout.write(table.to_csv())
        sys.stdout.flush()
    else:
        click.echo(table.to_json() if as_json else str(replace(table, notes=())))
    if plot is not None and table.rows and status != Status.INTERRUPTED:
        _save_picture(plot, table, draw)
    return status


def _picture_format(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")


def _check_picture(path: str) -> None:
    if _picture_format(path) not in _PICTURE_FORMATS:
        raise InputError("the name of a picture must end in .png, .svg or .pdf", path)
    if not Path(path).parent.is_dir():
        raise InputError("cannot write the picture: its folder does not exist", path)
    import_extra("matplotlib", "plot", "--plot")


def _save_picture(path: str, table: Table, draw: Callable[..., Any]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=SIZES[table.study], layout="constrained")
    with warnings.catch_warnings(record=True) as caught, replacing(path) as file:
        draw(table, ax=figure.add_subplot())
        figure.savefig(file, format=_picture_format(path), dpi=_DOTS_AN_INCH)
    if caught:  # most often a name in a script that the font lacks
        say("note", f"Matplotlib: {caught[0].message}")
