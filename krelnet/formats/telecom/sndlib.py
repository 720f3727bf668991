"""SNDlib networks, as native text or as XML. A link joins its two nodes both ways."""

import re

from krelnet.formats.schema import Draft, Request, check_distinct
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, point_of, shown
from krelnet.formats.syntax.xml_elements import Element, read_elements
from krelnet.model.errors import InputError

_SECTION = re.compile(r"(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS)\s*+\(")
_NODE = re.compile(r"([^\s()]++)\s*+(?:\(\s*+(?:([^\s()]++)\s++([^\s()]++)\s*+)?\))?")
_LINK = re.compile(r"([^\s()]++)\s*+\(\s*+([^\s()]++)\s++([^\s()]++)\s*+\)[^()]*+(?:\([^()]*+\))?")


class _Network:
    def __init__(self) -> None:
        self.node_lines: list[int] = []
        self.link_lines: list[int] = []
        self.draft = Draft(line_of=self.link_lines.__getitem__)
        self.demands = 0

    def add_node(self, name: str, x: str | None, y: str | None, line: int) -> None:
        self.draft.nodes.append(name)
        self.node_lines.append(line)
        if point := point_of(x, y):
            self.draft.positions[name] = point

    def add_link(self, name: str, tail: str, head: str, line: int) -> None:
        self.draft.names.append(name)
        self.draft.tails.append(tail)
        self.draft.heads.append(head)
        self.link_lines.append(line)


def parse(source: Source, request: Request) -> Draft:
    network = _Network()
    (_read_xml if re.match(r"\s*+<", source.text) else _read_native)(network, source)
    draft = network.draft
    if not draft.tails:
        raise InputError(
            "the SNDlib file has no links; give the network's file, not a model, solution or demands"
        )
    check_distinct(draft.nodes, network.node_lines.__getitem__)
    draft.check_ends_are_declared()
    if network.demands:
        draft.notes.append(f"left out {counted(network.demands, 'demand')} between pairs of nodes")
    return draft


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
            network.add_node(node[1], node[2], node[3], number)
        elif section == "LINKS" and (link := _LINK.fullmatch(text)):
            network.add_link(link[1], link[2], link[3], number)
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
        network.add_node(node.required("id"), x, y, node.line)

    def add_link(link: Element) -> None:
        tail, head = link.text_of("source"), link.text_of("target")
        if not (tail and head):
            raise InputError("this <link> lacks its <source> or <target>; add it", line=link.line)
        network.add_link(link.required("id"), tail, head, link.line)

    def count_demand(_: Element) -> None:
        network.demands += 1

    read_elements(source, "network", {"node": add_node, "link": add_link, "demand": count_demand})
