"""`read`: any format, with the overrides."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from krelnet.formats.assembly.network import apply_overrides, instance_of
from krelnet.formats.columns.records import Part
from krelnet.formats.columns.vocabulary import ROLES
from krelnet.formats.inspection import merged, note_on_unused
from krelnet.formats.interpretation import interpret
from krelnet.formats.kinds import Format, format_of
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.source import Source, load
from krelnet.model.errors import InputError, located
from krelnet.model.inputs import Inputs, recording_files
from krelnet.model.instance import ByNode, Instance
from krelnet.model.lookup import Names
from krelnet.model.probability import Probability
from krelnet.runtime.storage import PathLike

log = logging.getLogger(__name__)


class Reading(NamedTuple):
    instance: Instance
    form: Format
    parts: list[Part]

    def noted(self) -> Instance:
        """Return the instance, with one more note if some part of its files was not used."""
        return self.instance.replace(notes=[*self.instance.notes, *note_on_unused(self.parts)])


def read(
    file: PathLike,
    *,
    terminals: Names | None = None,
    sources: Names | None = None,
    p_fail: Probability | None = None,
    default_p_fail: Probability | None = None,
    node_p_fail: ByNode = None,
    failure_rate: Probability | None = None,
    repair_time: Probability | None = None,
    length_unit: str | None = None,
    link_table: PathLike | None = None,
    add_links: PathLike | Iterable[PathLike] = (),
    node_table: PathLike | None = None,
    group_table: PathLike | None = None,
    devices: PathLike | None = None,
    switching_time: Probability | None = None,
    columns: Mapping[str, str | int] | None = None,
    two_way: bool = False,
    sheet: str | None = None,
    charset: str | None = None,
    input_format: str | None = None,
) -> Instance:
    """Read a network in any of the formats of docs/reference/formats.md.

    Args:
        file: A path, or "-" for standard input. It may be compressed with gzip.
        terminals, sources: Replace the file's. A list of names, or text as after the flag: "all", "a,b" or
            "@FILE". `sources="auto"` takes the generator buses, or the reservoirs and tanks.
        p_fail, node_p_fail: Replace the failure probability of every link, or of every node.
        default_p_fail: The failure probability of the links for which the file gives none.
        failure_rate: Failures a year of every link, or for each length, as in "0.02/km". With the hours of
            repair, it gives p_fail = rate * hours / (8760 + rate * hours).
        repair_time: Mean hours to repair every link, and the nodes and groups that have no time of their own.
        length_unit: The unit of lengths, such as "km", where neither the format nor a header gives it.
        link_table: A table with data for links, joined by name or else by both ends. It overrides the rest.
        add_links: One or several tables of further links.
        node_table: A table with a row for each node that can fail, or has demand or customers.
        group_table: A table with a row for each shared-risk group.
        devices: A table with a row for each breaker, fuse, switch, tie or valve. It replaces the file's.
            "auto" takes a pandapower network's own switches.
        switching_time: Hours that a switch or a tie takes, where it has no time of its own.
        columns: Which column or attribute plays which role, such as {"failure_rate": "lambda"}. The name
            "none" leaves a role unfilled.
        two_way: Make one-way links two-way, and fold each opposite pair into one link.
        sheet: The sheet of a workbook that holds the links.
        charset: The character set of text that is not Unicode, such as "cp1250".
        input_format: The format's name. By default it is told from the content and the extension.

    A second table may also be a data frame or a list of dictionaries. What was left out, assumed or not
    used is in the instance's `notes`.

    Raises:
        InputError: The file is faulty or ambiguous, or an option does not apply to its format.
    """
    try:
        return understand(**locals()).noted()
    except InputError as error:
        if "--p-fail P" in error.message:  # the command `hazard` asks for none, but here the use is not known
            remedy = "for krelnet.hazard, which uses no probabilities, read the file with p_fail=0"
            raise InputError(f"{error.message}; {remedy}", error.file, error.line) from None
        raise


def understand(file: PathLike | Source, **options: Any) -> Reading:
    """Parse each file into a draft, interpret it, join the drafts, and assemble the instance."""
    with recording_files() as files:
        reading = _understood(file, options)
    options.pop("is_for_hazard", None)  # not the user's
    vars(reading.instance)["_inputs"] = Inputs.of(files, options)  # nobody has seen the instance yet
    return reading


def _understood(file: PathLike | Source, options: dict[str, Any]) -> Reading:
    request = Request.of(**options)
    source = file if isinstance(file, Source) else load(file, request.charset)
    try:
        form = format_of(source, request)
        lists = [
            names
            for names in (request.terminals, request.sources)
            if isinstance(names, str) and names[:1] == "@"
        ]
        if (
            request.charset
            and source.archive
            and not (lists or request.has_second_table or request.devices is not None)
        ):
            raise InputError("--charset does not apply to a workbook; leave it out")
        if request.has_second_table:
            draft = _joined(source, form, request)
        else:
            apply_overrides(draft := _parsed(source, form, request), request)
        if not (len(draft.links) or draft.order):
            raise InputError(f"found no links in the file, read as {form.title}")
        if request.devices is not None and not request.needs_switches:
            from krelnet.formats.devices import join_devices

            join_devices(draft, request.devices, request)
        instance = instance_of(draft, request, source.name)
    except InputError as error:
        raise located(error, source.name) from None
    log.info("read %s as %s: %r", source.name, form.title, instance)
    return Reading(instance, form, merged(draft.parts, source.name))


def _parsed(source: Source, form: Format, request: Request) -> Draft:
    request.check_applies(form.title, form.options)
    elsewhere = {*ROLES["group"], *(ROLES["node"] if request.node_table is not None else ())}
    request = replace(
        request, columns={r: n for r, n in request.columns.items() if r not in elsewhere or n == "none"}
    )
    draft: Draft = form.module().parse(source, request)
    draft.notes[:0], others, draft.parts = source.notes, draft.parts, []
    interpret(draft, request)
    draft.parts += others
    return draft


def _joined(source: Source, form: Format, request: Request) -> Draft:
    """Read a network with second tables. A link's role in --columns is for each table that has the column."""
    from krelnet.formats.assembly import joins
    from krelnet.formats.tables.frames import load_table
    from krelnet.formats.tables.second_tables import second_table

    def tables(kind: str, given: Iterable[Any], asked: Request) -> list[tuple[Draft, str]]:
        sources = [load_table(table, kind, request.charset) for table in given if table is not None]
        return [(second_table(kind, each, asked), each.name) for each in sources]

    named = frozenset(ROLES["link"]).intersection(request.columns)
    if form.home.startswith("tables"):
        optional = named  # a column's number is then the main table's
    elif "columns" in form.options or len(request.add_links) + (request.link_table is not None) > 1:
        optional = frozenset(role for role in named if not request.columns[role].isdecimal())
    else:
        optional = frozenset()
    data = tables("link data", [request.link_table], replace(request, optional_roles=optional))
    more = tables("more links", request.add_links, replace(request, optional_roles=optional))
    served = {role for table, _ in data + more if table.links.rest for role in table.links.rest.chosen}
    draft = _parsed(source, form, replace(request, optional_roles=named & served))

    def account(table: Draft) -> Draft:
        draft.notes += table.notes
        draft.parts += table.parts
        draft.mentions = table.mentions | draft.mentions
        return table

    for table, file in more:
        joins.add_links(draft, account(table), file)
    apply_overrides(draft, request)
    for table, file in data:
        joins.join_links(draft, account(table), file, request)
    for table, file in tables("nodes", [request.node_table], request):
        joins.join_nodes(draft, account(table), file)
    for table, _ in tables("groups", [request.group_table], request):
        joins.join_groups(draft, account(table))
    return draft
