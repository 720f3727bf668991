"""TNTP network files, from Transportation Networks for Research. Each row is a one-way link."""

import re

from krelnet.formats.assembly.naming import NodeFinder
from krelnet.formats.columns.units import unit_in, unit_words
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.fields import number, whole
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance

_TAG = re.compile(r"<([^>]*+)>(.*)")
_LENGTH_UNIT = re.compile(r"length\s*+\(([^()]{1,20})\)", re.IGNORECASE)
_LENGTH = 3  # its place in a row, after the two nodes and the capacity


def parse(source: Source, request: Request) -> Draft:
    lines: list[int] = []
    draft = Draft(line_of=lines.__getitem__)
    metadata: dict[str, str] = {}
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if text.startswith(("<", "~")):
            if tag := _TAG.match(text):
                metadata[" ".join(tag[1].upper().split())] = tag[2].partition("~")[0].strip()
            if unit := _LENGTH_UNIT.search(text):
                draft.length_unit = unit_in(unit_words(unit[1])).length
        elif words := text.partition("~")[0].replace(";", " ").split():
            if "NUMBER OF LINKS" not in metadata:
                break
            if len(words) < 2:
                raise InputError("the row is cut short; a link needs two nodes", line=line)
            draft.tails.append(str(whole(words[0], "the initial node", line)))
            draft.heads.append(str(whole(words[1], "the terminal node", line)))
            if request.needs_lengths:
                draft.lengths.append(number(words[_LENGTH], "the length", line) if words[_LENGTH:] else None)
            lines.append(line)
    if "NUMBER OF LINKS" not in metadata:
        raise InputError("the TNTP file has no <NUMBER OF LINKS>; give the network's file, NAME_net.tntp")
    _check_counts(draft, metadata)
    draft.one_way = [True] * len(lines)
    if not request.two_way:
        draft.notes.append(
            f"each row is a one-way link ({len(lines):,}); --two-way folds opposite pairs into one"
        )
    _close_zones(
        draft, whole(metadata.get("FIRST THRU NODE", "1"), "<FIRST THRU NODE>"), request, source.charset
    )
    return draft


def _check_counts(draft: Draft, metadata: dict[str, str]) -> None:
    stated = whole(metadata["NUMBER OF LINKS"], "<NUMBER OF LINKS>")
    if stated != len(draft.tails):
        raise InputError(
            f"the file has {counted(len(draft.tails), 'link')}, but <NUMBER OF LINKS> is {stated:,}; "
            "if it is whole, correct that line"
        )
    draft.nodes = sorted({*draft.tails, *draft.heads}, key=int)
    unused = whole(metadata.get("NUMBER OF NODES", "0"), "<NUMBER OF NODES>") - len(draft.nodes)
    if unused > 0:
        draft.notes.append(f"left out {counted(unused, 'node')} with no link")


def _close_zones(draft: Draft, first_through: int, request: Request, charset: str | None) -> None:
    """A path may start or end at a node below the first through node, but not pass through it."""
    zones = {node for node in draft.nodes if int(node) < first_through} if first_through > 1 else set()
    if not zones:
        return
    rule = f"no path may pass through the zones, nodes 1 to {first_through - 1}"
    finder = NodeFinder(Instance([], nodes=draft.nodes), set(), charset)
    origins = [] if request.sources is None else list(finder.given(request.sources, "source"))
    if not origins and request.terminals is not None:
        origins = list(finder.given(request.terminals, "terminal"))[:1]
    if request.two_way or not origins:
        reason = "with --two-way" if request.two_way else "without --sources or --terminals"
        draft.notes.append(f"the file says that {rule}, but {reason} they are nodes like any other")
        return
    zones.difference_update(origins)
    kept = [link for link, tail in enumerate(draft.tails) if tail not in zones]
    draft.notes.append(
        f"{rule}, so only paths from the sources or the first terminal are kept: "
        f"left out {counted(len(draft.tails) - len(kept), 'link')} out of other zones"
    )
    draft.select(kept)
