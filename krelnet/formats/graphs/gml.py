"""GML. NetworkX's reader refuses repeated labels and undeclared parallel edges, which real files have."""

import html
import re
from functools import partial

from krelnet.formats.columns.vocabulary import GROUP_LISTS
from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.source import MOST_DEPTH, Source, too_deep
from krelnet.formats.syntax.values import shown, switch_of
from krelnet.model.errors import InputError

_ITEM = re.compile(
    r"""
    (?P<key>[^\W\d][\w.-]*+) (?:\s++|\#[^\n]*+)*+
        (?: (?P<open>\[) | "(?P<text>[^"]*+)" | (?P<bare>[^\s\[\]"\#]++) )
    | (?P<close>\])
    | \#[^\n]*+
    | (?P<stray>\S[^\n]{0,70})
    """,
    re.VERBOSE,
)
_ENTITY = re.compile(r"&(#\d{1,7}|#[xX][\da-fA-F]{1,6}|\w{1,30});")
_LONGEST_LIST = 10_000  # it is copied for each name, so without a limit the cost would be quadratic
_Placed = list[tuple[int, dict[str, str]]]


def parse(source: Source, request: Request) -> Draft:
    text = source.unix_text()

    def line_at(items: _Placed, index: int) -> int:
        return text.count("\n", 0, items[index][0]) + 1

    found = _lists(text)
    if len(found["graph"]) != 1:
        raise InputError(f"the file holds {len(found['graph'])} lists 'graph [...]'; keep exactly one")

    nodes, edges = ([item for _, item in found[kind]] for kind in ("node", "edge"))
    lines = {f"{kind}_lines": partial(line_at, found[kind]) for kind in ("node", "edge")}
    graph = Graph.of_items(nodes, edges, own=found["graph"][0][1], **lines)
    graph.own.pop("multigraph", None)
    return graph.draft(request, switch_of(graph.own.pop("directed", ""), "directed"))


def _lists(text: str) -> dict[str, _Placed]:
    """Return the graphs, and their nodes and edges, each as its offset and its attributes.

    Deeper keys get their list's name in front, as in "graphics.x". A repeated key's values are joined.
    """
    found: dict[str, _Placed] = {"graph": [], "node": [], "edge": []}
    outer: list[tuple[str, dict[str, str], str]] = []
    kind, item, prefix = "file", dict[str, str](), ""
    for match in _ITEM.finditer(text):
        group = match.lastgroup
        if group == "bare" or group == "text":
            key, value = prefix + match["key"], match[group]
            if "&" in value:
                value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
            if key in item and key.lower() in GROUP_LISTS:  # NetworkX writes a list as a repeated key
                value = _longer_list(item[key], value, text, match)
            elif key in item:
                value = f"{item[key][:1000]} {value}"
            item[key] = value
        elif group == "open":
            outer.append((kind, item, prefix))
            if len(outer) > MOST_DEPTH:
                raise too_deep(_line(text, match))
            key = match["key"]
            if (kind, key.lower()) in (("graph", "edge"), ("graph", "node"), ("file", "graph")):
                kind, item = key.lower(), {}
                found[kind].append((match.start(), item))
            elif key in found and kind in ("file", "node", "edge"):
                raise InputError(
                    f"this {key} is out of place; check the brackets above", line=_line(text, match)
                )
            else:
                kind, prefix = "other", key[:100] + "."
        elif group == "close" and outer:
            kind, item, prefix = outer.pop()
        elif group:
            raise InputError(
                f'cannot understand {shown(match[0])}; write a key and a number, "text" or [list]',
                line=_line(text, match),
            )
    if outer:
        raise InputError("a [ is never closed; is the file cut short?", line=text.rstrip().count("\n") + 1)
    return found


def _longer_list(names: str, name: str, text: str, match: re.Match[str]) -> str:
    if len(names) > _LONGEST_LIST:
        raise InputError(f"the list of groups is over {_LONGEST_LIST:,} characters", line=_line(text, match))
    return name if names == "_networkx_list_start" else f"{names};{name}"


def _line(text: str, match: re.Match[str]) -> int:
    return text.count("\n", 0, match.start()) + 1
