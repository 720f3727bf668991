"""The FILE argument and the flags that say how to read it, shared by every command that takes a network."""

import csv
import gc
import os
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from krelnet.cli.console import progress_line, say
from krelnet.cli.flags import ONE_LIST
from krelnet.cli.help import ReadingFlag
from krelnet.model.errors import InputError
from krelnet.model.text import printable

if TYPE_CHECKING:
    from krelnet.formats.reading import Reading


def _roles(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for text in texts:
        # With a single "=", commas belong to the column's name.
        for item in next(csv.reader([text.replace("\n", " ")])) if text.count("=") > 1 else [text]:
            role, _, name = (part.strip() for part in item.partition("="))
            role = role.replace("-", "_")
            if not name or role in roles:
                raise click.BadParameter(f"{item!r}: give each role once, as in from=A,to=B,p_fail=outage")
            roles[role] = name
    return roles


def _only_file(ctx: click.Context, param: click.Parameter, files: tuple[str, ...]) -> str | None:
    if len(files) > 1:
        raise InputError(f"{param.opts[0]} is given {len(files)} times; put the rows in one table")
    return files[0] if files else None


ONE_FILE: dict[str, Any] = {"multiple": True, "callback": _only_file}  # click would silently keep the last
_FLAGS: dict[str, dict[str, Any]] = {
    "terminals": {"metavar": "A,B|all|@FILE", "help": "The nodes that must stay joined.", **ONE_LIST},
    "sources": {
        "metavar": "A,B|auto|@FILE",
        "help": "Each terminal must be reached from one of these. auto: generators, or reservoirs and tanks.",
        **ONE_LIST,
    },
    "p_fail": {"metavar": "P", "help": "Failure probability of every link."},
    "default_p_fail": {"metavar": "P", "help": "Failure probability of the links that have none."},
    "node_p_fail": {"metavar": "P", "help": "Failure probability of every node."},
    "failure_rate": {"metavar": "R|R/km|R/mi", "help": "Failures a year of every link, or for each length."},
    "repair_time": {"metavar": "HOURS", "help": "Mean time to repair a link, and what else has none."},
    "length_unit": {"metavar": "km|m|mi|ft", "help": "The unit of lengths, where the file does not say."},
    "link_table": {
        "metavar": "FILE",
        "help": "A table of data for the links, by name or by both ends.",
        **ONE_FILE,
    },
    "add_links": {"metavar": "FILE", "multiple": True, "help": "A table of more links. It may be repeated."},
    "node_table": {"metavar": "FILE", "help": "A table of nodes: how they fail, demands, customers."},
    "group_table": {
        "metavar": "FILE",
        "help": "A table of shared-risk groups and how they fail.",
        **ONE_FILE,
    },
    "devices": {
        "metavar": "FILE|auto",
        "help": "A table of breakers, fuses, switches, ties and valves. auto: pandapower's switches.",
        **ONE_FILE,
    },
    "switching_time": {"metavar": "HOURS", "help": "Time that a switch or a tie takes, if it has none."},
    "columns": {
        "metavar": "ROLE=NAME,...",
        "multiple": True,
        "callback": _roles,
        "help": "The column or attribute for a role: from, to, name, p_fail, p_work, failure_rate, mttf, "
        "repair_time, length, one_way, in_service, circuits, groups, fragility; node, label, demand, "
        "customers, area, node_p_fail and the like; group, group_p_fail and the like. "
        "ROLE=none fills it with no column.",
    },
    "two_way": {"is_flag": True, "help": "Make one-way links two-way; an opposite pair becomes one link."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook that holds the links."},
    "charset": {"metavar": "NAME", "help": "Character set of text that is not Unicode, such as cp1250."},
    "input_format": {
        "metavar": "NAME",
        "help": "Such as relnet, table, graphml or matpower. Default: told from the file.",
    },
}
_OUTPUTS = ("output", "node_output", "group_output")


def reads_network(command: Callable[..., Any], **purpose: bool) -> Callable[..., Any]:
    """Give a command FILE and the reading flags; it receives the `Instance` as its first argument.

    A flag that the command declares itself, as mttf does --repair-time, goes to both.
    """

    @wraps(command)
    def with_instance(reading: "Reading", **values: Any) -> Any:
        instance = reading.noted()
        for note in instance.notes:
            say("note", note)
        return command(instance, **values)

    return reads_file(with_instance, is_inspection=False, **purpose)


def reads_file(
    command: Callable[..., Any], is_inspection: bool = True, **purpose: bool
) -> Callable[..., Any]:
    """The same for a command that takes the whole `Reading`, of a file that may lack probabilities."""
    own = {parameter.name for parameter in getattr(command, "__click_params__", [])}

    @wraps(command)
    def with_reading(file: str, **values: Any) -> Any:
        options = {name: values[name] if name in own else values.pop(name) for name in _FLAGS}
        _check_inputs_are_kept(file, options, [values.get(name) for name in _OUTPUTS])
        _check_is_no_example(file)
        return command(_read(file, options | {"is_inspection": is_inspection} | purpose), **values)

    decorated: Callable[..., Any] = with_reading
    for name, form in reversed(_FLAGS.items()):
        if name not in own:
            decorated = click.option("--" + name.replace("_", "-"), cls=ReadingFlag, **form)(decorated)
    return click.argument("file")(decorated)


def _check_inputs_are_kept(file: str, options: dict[str, Any], outputs: list[str | None]) -> None:
    """The files that are read hold more than we write, such as comments and other columns."""
    lists = [names[1:] for names in (options["terminals"], options["sources"]) if names and names[0] == "@"]
    tables = [options["node_table"], options["link_table"], options["group_table"], options["devices"]]
    tables += options["add_links"]
    inputs = [name for name in (file, *tables, *lists) if name and _is_file(name)]
    for output in outputs:
        if output and _is_file(output) and any(Path(name).samefile(output) for name in inputs):
            raise InputError(
                "this file is being read, and would be overwritten; write to another name", output
            )


def _is_file(name: str) -> bool:
    return name != "-" and os.path.isfile(name)  # noqa: PTH113 (Path.is_file raises for an overlong name)


def _check_is_no_example(file: str) -> None:
    """The manual names examples that `generate` writes; only a clone has some of them, in instances/."""
    if file != "-" and not os.path.lexists(file):
        from krelnet.formats.families import example_names

        name = Path(file).name.removesuffix(".txt")
        if name in example_names():
            remedy = f"`krelnet generate {name} -o {name}.txt` writes the example"
            raise InputError(f"there is no such file; {remedy}", file)


def _read(file: str, options: dict[str, Any]) -> "Reading":
    from krelnet.formats.reading import understand

    # Reading makes many objects and no garbage. The collector is the process's, so only a command pauses it.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        # A person may be typing the network, and a spinner would get in the way.
        with nullcontext() if file == "-" else progress_line(f"reading {printable(file)}"):
            return understand(file, **options)
    finally:
        if was_collecting:
            gc.enable()
