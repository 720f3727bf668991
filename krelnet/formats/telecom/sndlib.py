"""SNDlib networks, as native text or as XML."""

import re

from krelnet.formats.assembly.opposites import fold, opposite_pairs
from krelnet.formats.columns.records import Part
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, point_of, shown
from krelnet.formats.syntax.xml_elements import Element, read_elements
from krelnet.model.errors import InputError

_SECTION = re.compile(r"(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS)\s*+\(")
_NODE = re.compile(r"([^\s()]++)\s*+(?:\(\s*+(?:([^\s()]++)\s++([^\s()]++)\s*+)?\))?")
_LINK = re.compile(r"([^\s()]++)\s*+\(\s*+([^\s()]++)\s++([^\s()]++)\s*+\)[^()]*+(?:\([^()]*+\))?")


class _Network:
    def __init__(self) -> None:
        self.nodes: list[tuple[str, str | None, str | None, int]] = []  # each with x, y and its line
        self.links: list[tuple[str, str, str, int]] = []
        self.demands, self.in_degrees = 0, True


def parse(source: Source, request: Request) -> Draft:
    network = _Network()
    (_read_xml if re.match(r"\s*+<", source.text) else _read_native)(network, source)
    if not network.links:
        raise InputError(
            "the SNDlib file has no links; give the network's file, not a model, solution or demands"
        )
    (names, tails, heads, lines), nodes = map(list, zip(*network.links, strict=True)), network.nodes
    draft = Draft("model", Frame("link", lines.__getitem__, name=names, tail=tails, head=heads))
    points = [point_of(x, y) for _, x, y, _ in nodes]
    draft.nodes = Frame("node", lambda row: nodes[row][3], name=[node[0] for node in nodes], position=points)
    draft.units["position"] = "degrees" if network.in_degrees else None
    draft.parts = [
        Part.fixed("NODES", id="node", coordinates="position"),
        Part.fixed(
            "LINKS", ["id", "source", "target", "capacities", "costs"], id="name", source="from", target="to"
        ),
        *[Part(f"{counted(network.demands, 'demand')} between pairs of nodes")] * bool(network.demands),
    ]
    _fold_opposites(draft.declare_nodes(), request)
    return draft


def _fold_opposites(draft: Draft, request: Request) -> None:
    """For the directed link model, a network lists each span both ways. Its file does not say so."""
    links = draft.links
    pairs, alone = opposite_pairs(links, range(len(links)))
    if request.two_way:
        links["one_way"] = [True] * len(links)
    elif pairs and not alone:
        fold(links, pairs)
        draft.notes.append(
            f"every link is listed in both directions; each opposite pair is one link: {len(pairs):,}"
        )
    elif 2 * len(pairs) >= len(alone) and pairs:
        raise links.fault(
            alone[0],
            f"most links are listed in both directions, but not {links.title(alone[0])}, so an opposite pair "
            "could be one span or two; --two-way folds each pair into one link",
        )
    elif pairs:
        draft.notes.append(
            f"{counted(len(pairs), 'span')} listed in both directions will count twice; "
            "--two-way folds each opposite pair into one link"
        )


def _read_native(network: _Network, source: Source) -> None:
    section, depth = None, 0
    for number, line in enumerate(source.lines(), 1):
        text = line.partition("#")[0].strip()
        if not text or text.startswith("?SNDlib"):
            continue
        if depth == 0:
            if not (heading := _SECTION.match(text)):
                raise InputError(
                    f"{shown(text)} starts no section of a network, such as NODES (", line=number
                )
            section, depth, text = heading[1], 1, text[heading.end() :].strip()
        depth += text.count("(") - text.count(")") if section != "META" else -(text == ")")
        text = text.removesuffix(")").strip() if depth == 0 else text
        if not text:
            continue
        if section == "NODES" and (node := _NODE.fullmatch(text)):
            network.nodes.append((node[1], node[2], node[3], number))
        elif section == "LINKS" and (link := _LINK.fullmatch(text)):
            network.links.append((link[1], link[2], link[3], number))
        elif section in ("NODES", "LINKS") or depth < 0:
            form = "ID ( SOURCE TARGET ) ..." if section == "LINKS" else "ID ( X Y )"
            raise InputError(
                f"cannot understand {shown(text)}; write {form}, and check the brackets", line=number
            )
        network.demands += section == "DEMANDS"
    if depth:
        raise InputError(f"the section {section} is never closed; is the file cut short?")


def _read_xml(network: _Network, source: Source) -> None:
    def add_node(node: Element) -> None:
        x, y = (node.text_of("coordinates", axis) for axis in "xy")
        network.nodes.append((node.required("id"), x, y, node.line))
        network.in_degrees = not node.parent or node.parent.attributes.get("coordinatesType") != "pixel"

    def add_link(link: Element) -> None:
        tail, head = link.text_of("source"), link.text_of("target")
        if not (tail and head):
            raise InputError("this <link> lacks its <source> or <target>; add it", line=link.line)
        network.links.append((link.required("id"), tail, head, link.line))

    def count_demand(_: Element) -> None:
        network.demands += 1

    read_elements(source, "network", {"node": add_node, "link": add_link, "demand": count_demand})
