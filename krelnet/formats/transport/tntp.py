"""TNTP network files, from Transportation Networks for Research. Each row is a one-way link."""

import re
from typing import Any

from krelnet.formats.columns.records import Part
from krelnet.formats.columns.units import unit_in, unit_words
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.fields import number_or_none, whole
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted
from krelnet.model.errors import InputError

_TAG = re.compile(r"<([^>]*+)>(.*)")
_LENGTH_UNIT = re.compile(r"length\s*+\(([^()]{1,20})\)", re.IGNORECASE)
_LENGTH = 3  # its place in a row, after the two nodes and the capacity


def parse(source: Source, request: Request) -> Draft:
    lines: list[int] = []
    tails, heads, lengths = list[str](), list[str](), list[Any]()
    draft = Draft("model", Frame("link", lines.__getitem__, tail=tails, head=heads, length=lengths))
    metadata: dict[str, str] = {}
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if text.startswith(("<", "~")):
            if tag := _TAG.match(text):
                metadata[" ".join(tag[1].upper().split())] = tag[2].partition("~")[0].strip()
            if unit := _LENGTH_UNIT.search(text):
                draft.units["length"] = unit_in(unit_words(unit[1])).length
        elif words := text.partition("~")[0].replace(";", " ").split():
            if "NUMBER OF LINKS" not in metadata:
                break
            if len(words) < 2:
                raise InputError("the row is cut short; a link needs two nodes", line=line)
            tails.append(str(whole(words[0], "the initial node", line)))
            heads.append(str(whole(words[1], "the terminal node", line)))
            lengths.append(number_or_none(words[_LENGTH]) if words[_LENGTH:] else None)
            lines.append(line)
    if "NUMBER OF LINKS" not in metadata:
        raise InputError("the TNTP file has no <NUMBER OF LINKS>; give the network's file, NAME_net.tntp")
    _check_counts(draft, metadata)
    draft.links["one_way"] = [True] * len(lines)
    if not request.two_way:
        draft.notes.append(
            f"each row is a one-way link ({len(lines):,}); --two-way folds opposite pairs into one"
        )
    first_through = whole(metadata.get("FIRST THRU NODE", "1"), "<FIRST THRU NODE>")
    draft.nodes = Frame.of_nodes(
        is_zone={node: True for node in draft.order if int(node) < first_through != 1}
    )
    roles = {"init_node": "from", "term_node": "to", "length": f"length:{draft.units.get('length') or ''}"}
    draft.parts = [
        Part.fixed("links", ["init_node", "term_node", "capacity", "length", "other fields"], **roles)
    ]
    return draft


def _check_counts(draft: Draft, metadata: dict[str, str]) -> None:
    stated = whole(metadata["NUMBER OF LINKS"], "<NUMBER OF LINKS>")
    if stated != len(draft.links):
        raise InputError(
            f"the file has {counted(len(draft.links), 'link')}, but <NUMBER OF LINKS> is {stated:,}; "
            "if it is whole, correct that line"
        )
    draft.order = sorted(draft.known_nodes(), key=int)
    unused = whole(metadata.get("NUMBER OF NODES", "0"), "<NUMBER OF NODES>") - len(draft.order)
    if unused > 0:
        draft.notes.append(f"left out {counted(unused, 'node')} with no link")
