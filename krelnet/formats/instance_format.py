"""Read the instance format of docs/reference/formats.md. Its probabilities are of working, not of failing."""

import json
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import count, takewhile
from typing import Any

from krelnet.formats.assembly.devices import DraftDevice, kind_of
from krelnet.formats.columns.records import Part
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax import values
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, p_fail_of, point_of, shown
from krelnet.model.coded import distinct, mapped
from krelnet.model.errors import InputError, located
from krelnet.model.lookup import nearest_name
from krelnet.model.outages import as_amount, as_count, as_hours

_FORMS = {"e": "e U V UP", "a": "a U V UP", "v": "v NAME UP"}
_GROUP_FORM = "g NAME UP LINK... [v NODE...]"
_DEVICE_FORM = "d LINK NODE KIND [HOURS]"
_PLAIN_LINKS = re.compile(r'^((?:[ea] [^\s"]++ [^\s"]++ [^\s"]++\n)++)', re.MULTILINE)
_COMMENT = re.compile(r"\s*(#|c(?![^\W_]))")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"(?!\S)|\S+')
# Annotations that give one value to the next link, or to a node: each one's role, and how it is read.
_hours = lru_cache(maxsize=1000)(as_hours)
_OF_LINKS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "@repair": ("repair_time", _hours),
    "@length": ("length", partial(as_amount, what="length")),
    "@fragility": ("fragility", str),
    "@name": ("name", str),
}
_OF_NODES: dict[str, tuple[str, Callable[[str], Any]]] = {
    "@label": ("label", str),
    "@node-repair": ("repair_time", _hours),
    "@demand": ("demand", partial(as_amount, what="demand")),
    "@customers": ("customers", partial(as_count, what="customers")),
    "@area": ("area", str),
    "@node-fragility": ("fragility", str),
}
_OTHERS = ("@nodes", "@position", "@link-position", "@group-repair", "@demand-unit")
_ANNOTATION = re.compile(rf"\s*c\s+(@never-fails\s*$|({'|'.join([*_OF_LINKS, *_OF_NODES, *_OTHERS])})\s)")


def parse(source: Source, request: Request) -> Draft:
    source.check_line_count()
    return _Reader().read(source.unix_text())


class _Reader:
    def __init__(self) -> None:
        self.run_links: list[int] = []  # the first of each run of links on consecutive lines
        self.run_lines: list[int] = []
        self.draft = Draft("model")
        self.tails, self.heads, self.ups, self.one_way = list[str](), list[str](), list[str](), list[bool]()
        self.p_fail_of = cache(lambda up: p_fail_of(up, of_working=True))
        self.order: list[str] = []
        self.of_links: dict[str, dict[int, Any]] = defaultdict(dict)  # by role
        self.of_nodes: dict[str, dict[str, Any]] = defaultdict(dict)
        self.node_lines: dict[str, int] = {}  # where each terminal and source is named
        self.groups: dict[str, tuple[Fraction, list[int], list[str], int]] = {}  # each with its line
        self.group_times: dict[str, Fraction] = {}
        self.devices: list[tuple[int, DraftDevice]] = []  # each with its link's number
        self.passed_over: list[int] = []

    def read(self, text: str) -> Draft:
        before, block, after = _around_block(text)
        number = self._add_text(before, 1)
        if block:
            self._add_block(*block, number)
            number += len(block[0])
        number = self._add_text(after, number)
        self.draft.links = Frame(
            "link", self._line_of, tail=self.tails, head=self.heads, one_way=self.one_way
        )
        self._convert_probabilities()
        self._note_a_cut_end(last_line=number)
        self._apply_annotations()
        self._place_groups()
        self._place_devices()
        self.draft.nodes = Frame.of_nodes(self.node_lines, **self.of_nodes)
        self.draft.parts = [Part.fixed("the lines e and a", U="from", V="to", UP="p_work")]
        return self.draft

    def _start_run(self, line: int) -> None:
        self.run_links.append(len(self.ups))
        self.run_lines.append(line)

    def _line_of(self, link: int) -> int:
        run = bisect_right(self.run_links, link) - 1
        return self.run_lines[run] + link - self.run_links[run]

    def _add_text(self, text: str, number: int) -> int:
        """Runs of plain link lines are split in one go. Return the number of the line where the text ends."""
        for index, piece in enumerate(_PLAIN_LINKS.split(text)):
            if index % 2:
                self._add_links(piece.split(), number)
            elif piece:
                self._add_lines(piece.removesuffix("\n").split("\n"), number)
            number += piece.count("\n")
        return number

    def _add_block(
        self, kinds: list[str], tails: list[str], heads: list[str], ups: list[str], line: int
    ) -> None:
        self.one_way += mapped(kinds, "a".__eq__) if "a" in distinct(kinds) else [False] * len(kinds)
        self._start_run(line)
        if self.tails:
            tails, heads, ups = [*self.tails, *tails], [*self.heads, *heads], [*self.ups, *ups]
        self.tails, self.heads, self.ups = tails, heads, ups

    def _add_links(self, words: list[str], first_line: int) -> None:
        self._start_run(first_line)
        self.one_way += map("a".__eq__, words[0::4])
        self.tails += words[1::4]
        self.heads += words[2::4]
        self.ups += words[3::4]

    def _add_lines(self, lines: list[str], first_line: int) -> None:
        for number, line in enumerate(lines, first_line):
            try:
                if link := self._other_line(line, number):
                    self._add_links(link, number)
            except InputError as error:
                raise located(error, None, number) from None

    def _convert_probabilities(self) -> None:
        exact = {}
        for up in distinct(self.ups):
            try:
                exact[up] = p_fail_of(up, of_working=True)
            except InputError as error:
                raise located(error, None, self._line_of(self.ups.index(up))) from None
        self.draft.links["p_fail"] = mapped(self.ups, exact.__getitem__)

    def _other_line(self, line: str, number: int) -> list[str]:
        """Take in any line. If it is a link, return its four words instead."""
        if _COMMENT.match(line):
            if _ANNOTATION.match(line) and not self._annotate(line):
                self.passed_over.append(number)
            return []
        match words := _words(line):
            case ["e" | "a", *_]:
                return _complete(words)
            case ["v", *_]:
                _, name, up = _complete(words)
                if self.of_nodes["p_fail"].setdefault(name, p := self.p_fail_of(up)) != p:
                    raise InputError(f"node {shown(name)} has another probability already; keep one v line")
            case ["g", *_]:
                self._add_group(words, number)
            case ["d", *_]:
                self._add_device(words, number)
            case ["T" | "S" as kind, *names]:
                ranks = self.of_nodes["terminal" if kind == "T" else "source"]
                ranks.update(
                    zip([name for name in dict.fromkeys(names) if name not in ranks], count(len(ranks) + 1))
                )
                self.node_lines.update(dict.fromkeys(names, number))
            case [] | ["p", "g", *_]:
                pass
            case ["p", *_]:
                raise InputError(f"the problem line is {shown(line.strip())}; a network's is 'p g'")
            case _:
                raise InputError(
                    f"cannot understand {shown(line.strip())}; a line starts with c, p, T, S, e, a, v, g or d"
                )
        return []

    def _add_group(self, words: list[str], line: int) -> None:
        if len(words) < 3:
            raise InputError(
                f"the group has no probability; write '{_GROUP_FORM}', where UP is that it does not strike"
            )
        _, name, up, *members = words
        if name in self.groups:
            first = self.groups[name][3]
            raise InputError(f"group {shown(name)} is on line {first} already; rename one, or join them")
        links = list(takewhile(lambda word: word.isascii() and word.isdecimal() and len(word) < 19, members))
        mark, *nodes = members[len(links) :] or ["v"]
        if mark != "v" and not _COMMENT.match(mark):
            raise InputError(
                f"group {shown(name)} has the member {shown(mark)}; write '{_GROUP_FORM}', "
                "with each link as its place among the e and a lines, from 1"
            )
        self.groups[name] = self.p_fail_of(up), list(map(int, links)), nodes if mark == "v" else [], line

    def _place_groups(self) -> None:
        """A group may come before its members."""
        draft, link_count, rows = self.draft, len(self.ups), list(self.groups.values())
        draft.groups = Frame(
            "group", lambda row: rows[row][3], name=list(self.groups), p_fail=[row[0] for row in rows]
        )
        draft.groups["repair_time"] = list(map(self.group_times.get, self.groups))
        present = draft.known_nodes() if any(nodes for _, _, nodes, _ in rows) else set()
        for row, (name, (_, links, nodes, _)) in enumerate(self.groups.items()):
            if links or nodes:
                draft.mentions[name] = partial(draft.groups.place_of, row)
            for link in links:
                if not 1 <= link <= link_count:
                    fault = f"has link {link}, but the links are numbered 1 to {link_count}"
                    raise draft.groups.fault(row, f"group {shown(name)} {fault}")
                draft.links.filled("groups")[link - 1] += (name,)
            for node in nodes:
                if node not in present:
                    fault = f"has the node {shown(node)}, which no e, a or v line has"
                    raise draft.groups.fault(
                        row, f"group {shown(name)} {fault}{nearest_name(node, sorted(present))}"
                    )
                self.of_nodes["groups"][node] = (*self.of_nodes["groups"].get(node, ()), name)

    def _add_device(self, words: list[str], line: int) -> None:
        words = words[:4] + list(takewhile(lambda word: not _COMMENT.match(word), words[4:]))
        if len(words) not in (4, 5) or not re.fullmatch("[0-9]{1,18}", words[1]):
            raise InputError(
                f"write a device as '{_DEVICE_FORM}', where LINK is a place among the e and a lines, from 1"
            )
        hours = as_amount(words[4], "switching time") if words[4:] else None
        device = DraftDevice(words[2], kind_of(words[3]), hours, partial(InputError, line=line))
        self.devices.append((int(words[1]), device))

    def _place_devices(self) -> None:
        for link, device in self.devices:
            if device.fault and not 1 <= link <= len(self.ups):
                raise device.fault(
                    f"the device is on link {link}, but the links are numbered 1 to {len(self.ups)}"
                )
            self.draft.links.filled("devices")[link - 1] += (device,)

    def _annotate(self, line: str) -> bool:
        try:
            return self._take_annotation(_words(line))
        except InputError:
            return False

    def _take_annotation(self, words: list[str]) -> bool:
        match words[1:]:
            case ["@nodes", *names]:
                self.order += names
            case [word, value] if word in _OF_LINKS:
                self.of_links[_OF_LINKS[word][0]][len(self.ups)] = _OF_LINKS[word][1](value)
            case [word, node, value] if word in _OF_NODES:
                self.of_nodes[_OF_NODES[word][0]][node] = _OF_NODES[word][1](value)
            case ["@never-fails"]:
                self.of_links["never_fails"][len(self.ups)] = True
            case ["@position", node, x, y] if point := point_of(x, y):
                self.of_nodes["position"][node] = point
            case ["@link-position", x, y] if point := point_of(x, y):
                self.of_links["position"][len(self.ups)] = point
            case ["@group-repair", group, hours]:
                self.group_times[group] = _hours(hours)
            case ["@demand-unit", unit]:
                self.draft.units["demand"] = unit
            case _:
                return False
        return True

    def _apply_annotations(self) -> None:
        """Annotations are comments: they never add a node, and a faulty one is no error."""
        draft, links = self.draft, self.draft.links
        draft.order, draft.units["length"] = list(self.of_nodes["p_fail"]), "km"
        if self.order:
            draft.order[:0] = filter(draft.known_nodes().__contains__, self.order)
        for role, given in self.of_links.items():
            links[role] = list(map(given.get, range(len(links))))
        links["never_fails"] = [
            bool(mark) and not p for mark, p in zip(links["never_fails"], links["p_fail"], strict=False)
        ]
        if self.passed_over:
            draft.notes.append(
                f"passed over {counted(len(self.passed_over), 'malformed annotation')} (c @...), "
                f"the first on line {self.passed_over[0]}"
            )

    def _note_a_cut_end(self, last_line: int) -> None:
        """A file that is cut inside its last number still parses: 0.999 becomes 0.9."""
        if len(self.ups) > 1 and self._line_of(len(self.ups) - 1) == last_line:
            before, last = self.ups[-2:]
            if before != last and before.startswith(last):
                self.draft.notes.append(
                    f"line {last_line} ends at {last} with no line break; check that the file is whole"
                )


def _around_block(text: str) -> tuple[str, tuple[list[str], list[str], list[str], list[str]] | None, str]:
    """If a large file's links are plain and all together, return their four columns, and the text around."""
    first = re.search("^[ea] ", text, re.MULTILINE) if len(text) >= values.BULK_CHARACTERS else None
    if first is None:
        return text, None, ""
    from krelnet.formats.syntax.block import Block

    last_break = text.rfind("\n")  # a last line with no break stays outside, to be checked for a cut
    end = text.find("\n", max(text.rfind("\ne ", 0, last_break), text.rfind("\na ", 0, last_break)) + 1)
    block = Block.of(text[first.start() : end], " ", 4) if end > first.start() else None
    if not block or not {"e", "a"}.issuperset((kinds := block.columns(0)[0]).values):
        return text, None, ""
    tails, heads = block.columns(1, 2)
    return text[: first.start()], (kinds, tails, heads, block.columns(3)[0]), text[end + 1 :]


def _words(line: str) -> list[str]:
    return [_unquoted(token) for token in _TOKEN.findall(line)] if '"' in line else line.split()


def _unquoted(token: str) -> str:
    try:
        return json.loads(token, strict=False) if token.startswith('"') else token
    except ValueError:
        raise InputError(
            f'the quoted name {shown(token)} is malformed; close it with ", and inside it write \\" and \\\\'
        ) from None


def _complete(words: list[str]) -> list[str]:
    form = _FORMS[words[0]]
    size = len(form.split())
    if len(words) < size:
        raise InputError(
            f"the line {shown(' '.join(words))} is cut short; write '{form}', "
            "where UP is the probability of working"
        )
    if len(words) > size and not _COMMENT.match(words[size]):
        raise InputError(f"the line has more words than '{form}'; put a name with spaces in double quotes")
    return words[:size]
