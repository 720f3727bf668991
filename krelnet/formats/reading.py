"""`read`: any format, with the overrides."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace

from krelnet.formats import request as options
from krelnet.formats.assembly.naming import NodeFinder
from krelnet.formats.assembly.network import Overrides, apply_overrides, network_of
from krelnet.formats.columns.units import METRES
from krelnet.formats.kinds import Format, format_of
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.source import Source, load
from krelnet.model.errors import InputError, located
from krelnet.model.instance import ByNode, Instance
from krelnet.model.lookup import Names
from krelnet.model.probability import Probability
from krelnet.runtime.storage import PathLike

log = logging.getLogger(__name__)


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
        columns: Which column or attribute plays which role, such as {"failure_rate": "lambda"}. The name
            "none" leaves a role unfilled.
        two_way: Make one-way links two-way, and fold each opposite pair into one link.
        sheet: The sheet of a workbook that holds the links.
        charset: The character set of text that is not Unicode, such as "cp1250".
        input_format: The format's name. By default it is told from the content and the extension.

    What was left out or assumed is in the instance's `notes`.

    Raises:
        InputError: The file is faulty or ambiguous, or an option does not apply to its format.
    """
    flags = options.overrides(p_fail, default_p_fail, node_p_fail, failure_rate, repair_time, two_way)
    request = Request(
        columns=options.checked_roles(columns or {}),
        terminals=terminals,
        sources=sources,
        sheet=sheet,
        two_way=two_way,
        length_unit=options.checked_length_unit(length_unit),
        has_p_fail=flags.p_fail is not None,
        has_default=flags.default_p_fail is not None,
        has_rate_per_length=flags.rate_per_km is not None,
        has_repair_time=flags.repair_time is not None,
        has_node_table=node_table is not None,
        has_link_table=link_table is not None,
        has_group_table=group_table is not None,
        needs_link_probabilities=flags.p_fail is None and flags.failure_rate is None,
        needs_node_probabilities=flags.node_p_fail is None,
        needs_lengths=flags.rate_per_km is not None,
        needs_supplies=isinstance(sources, str) and sources == "auto",
    )
    options.check_no_conflict(request, flags)
    added = options.listed_files(add_links)
    source = load(file, charset)
    try:
        form = format_of(source, input_format, "from" in request.columns and not (added or link_table))
        has_list_file = any(isinstance(names, str) and names[:1] == "@" for names in (terminals, sources))
        if (
            charset
            and source.archive
            and not any([node_table, link_table, group_table, added, has_list_file])
        ):
            raise InputError("--charset does not apply to a workbook; leave it out")
        if added or link_table is not None:
            data = None if link_table is None else load(link_table, charset)
            draft = _joined(source, form, request, flags, [load(more, charset) for more in added], data)
        else:
            options.check_options_apply(form.title, form.options, request, has_more_links=False)
            draft = _parsed(source, form, request)
            apply_overrides(draft, flags)
        if node_table is not None:
            from krelnet.formats.tables.node_table import add_node_table

            add_node_table(draft, load(node_table, charset), request)
        if group_table is not None:
            from krelnet.formats.tables.group_table import add_group_table

            add_group_table(draft, load(group_table, charset), request)
        bare = network_of(draft, flags, source.name)
        if not bare.nodes:
            raise InputError(f"found no links in the file, read as {form.title}")
        sources = _supplies(draft) if request.needs_supplies else sources
        instance = _with_terminals(bare, draft, terminals, sources, charset)
        log.info("read %s as %s: %r", source.name, form.title, instance)
        return instance
    except InputError as error:
        raise located(error, source.name) from None


def _parsed(source: Source, form: Format, request: Request) -> Draft:
    draft: Draft = form.module().parse(source, request)
    draft.notes[:0] = source.notes
    if request.length_unit and not (request.needs_lengths or draft.rates_per_km):
        draft.notes.append("--length-unit changes nothing: no rate is for a length")
    draft.length_unit = draft.length_unit or request.length_unit
    return draft


def _joined(
    source: Source, form: Format, request: Request, flags: Overrides, added: list[Source], data: Source | None
) -> Draft:
    """Read a network with further tables of links. A role of --columns is for each that has the column."""
    from krelnet.formats.tables import link_table

    named = frozenset(options.LINK_ROLES).intersection(request.columns)
    if form.home.startswith("tables"):
        optional = named  # a column's number is then the main table's
    elif "columns" in form.options or len(added) + bool(data) > 1:
        optional = frozenset(role for role in named if not request.columns[role].isdecimal())
    else:
        optional = frozenset()
    second = replace(request, optional_roles=optional)
    of_data = replace(second, needs_link_probabilities=True)
    table = link_table.link_data(data, of_data) if data else None
    needs_lengths = request.needs_lengths or bool(table and table.links.rates_per_km)
    more = [link_table.added_links(each, replace(second, needs_lengths=needs_lengths)) for each in added]
    served = named & {role for each in [*more, *filter(None, [table])] for role in each.roles}
    request = replace(request, optional_roles=served, needs_lengths=needs_lengths)
    options.check_options_apply(form.title, form.options, request, has_more_links=True)
    draft = _parsed(source, form, request)
    if (
        data
        and table
        and not needs_lengths
        and any(d.rates_per_km for d in (draft, *(m.links for m in more)))
    ):
        table = link_table.link_data(data, replace(of_data, needs_lengths=True))
    if any(each.links.lengths for each in [*more, *filter(None, [table])]):
        _convert_to_km(draft)
    for each in more:
        link_table.append(draft, each)
    apply_overrides(draft, flags)
    if table:
        link_table.join(draft, table, request)
    return draft


def _convert_to_km(draft: Draft) -> None:
    """The tables' lengths are in km."""
    if draft.length_unit:
        km = METRES[draft.length_unit] / 1000
        draft.lengths = [length and length * km for length in draft.lengths]
    else:  # lengths in no known unit are of no use
        draft.lengths = []
    draft.length_unit = "km"


def _with_terminals(
    bare: Instance, draft: Draft, terminals: Names | None, sources: Names | None, charset: str | None
) -> Instance:
    finder = NodeFinder(bare, draft.left_out, charset)
    terminals, sources = (
        finder.on_lines(in_file, role) if given is None else finder.given(given, role)
        for role, given, in_file in (
            ("terminal", terminals, draft.terminals),
            ("source", sources, draft.sources),
        )
    )
    return bare.replace(terminals=terminals, sources=sources, notes=draft.notes + finder.notes)


def _supplies(draft: Draft) -> list[str]:
    if not draft.supplies:
        raise InputError("--sources auto finds no generator in service, reservoir or tank; name the sources")
    return draft.supplies
