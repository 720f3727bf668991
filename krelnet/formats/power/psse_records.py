"""The syntax of a PSS/E RAW file: sections in a fixed order, of records that take one line or several."""

import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from krelnet.formats.syntax.fields import number, number_or_none, whole
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

VERSIONS = range(29, 36)
# A name may hold apostrophes, so its closing quote is one that a separator or the next field follows.
_PIECE = re.compile(
    r"""((?:(?<=,)|(?<=, ))'[^,]{0,80}?'(?=\s*+(?:[,/]|$))"""
    r"""|'.{0,200}?'(?=\s*+(?:[,/]|$)|\s*+[-+.\d]|\s++['"])|'[^']*+')"""
    r"""|("[^"]*+")|([^'"/]++)|(.)"""
)
_BUS = re.compile(r"""\s*+\d++[\s,]++(['"]).{0,80}\1[\s,]++[\d.]++[\s,]++[1-4]\b""")
_END_OF = re.compile(r"END OF\s++([A-Z -]{1,60}?)\s*+DATA", re.IGNORECASE)
# How the comments that PSS/E and other programs write name the sections that we read.
_NAMED = {
    "BUS": "bus",
    "LOAD": "load",
    "FIXED SHUNT": "fixed shunt",
    "GENERATOR": "generator",
    "BRANCH": "branch",
    "SYSTEM SWITCHING DEVICE": "switching device",
    "TRANSFORMER": "transformer",
    "AREA": "area",
    "TWO-TERMINAL DC": "two-terminal DC",
    "VSC DC LINE": "VSC DC",
    "MULTI-TERMINAL DC": "multi-terminal DC",
    "FACTS DEVICE": "FACTS",
    "SWITCHED SHUNT": "switched shunt",
    "SUBSTATION": "substation",
}


class Line(NamedTuple):
    """A line's fields. Those that are empty or left off the end have a default."""

    fields: list[str]
    number: int

    def text(self, index: int, default: str = "") -> str:
        return (self.fields[index].strip() if index < len(self.fields) else "") or default

    def whole(self, index: int, what: str, default: str = "") -> int:
        return whole(self.text(index, default), what, self.number)

    def amount(self, index: int, what: str, default: str = "0") -> Fraction:
        return number(self.text(index, default), what, self.number)

    def bus(self, index: int, default: str = "") -> str:
        """A minus sign marks a branch's metered end."""
        return str(abs(self.whole(index, "a bus number", default)))

    def code(self, index: int, what: str, default: int = 1, highest: int = 1) -> int:
        code = self.whole(index, what, str(default))
        if not 0 <= code <= highest:
            raise InputError(
                f"{what} (field {index + 1}) is {code}, not from 0 to {highest}; "
                "check the fields, and the version on the file's first line",
                line=self.number,
            )
        return code


Record = list[Line]


class Substation(NamedTuple):
    number: str
    nodes: list[Line]
    switches: list[Line]
    terminals: list[Line]


class RawFile:
    def __init__(self, lines: list[str]) -> None:
        self._texts = lines
        self._at = next((i for i, text in enumerate(lines) if text.strip() and not _is_remark(text)), 0)
        self.version = self._version()
        self.sections: dict[str, list[Record]] = defaultdict(list)
        self.substations: list[Substation] = []
        self.is_whole = True
        is_double_spaced = not any(map(str.strip, lines[self._at + 1 :: 2]))
        after = self._at + (6 if is_double_spaced else 3)  # two lines of free text, which may be blank
        for index in (index for index, text in enumerate(lines[:after]) if _BUS.match(text)):
            raise InputError(
                "this is a bus, but two title lines must follow the file's first line; add the missing ones, "
                "which may be empty",
                line=index + 1,
            )
        self._at = after
        self._lines = self._filled_lines()
        self._read_sections()

    def _version(self) -> int:
        text = self._texts[self._at]
        head = Line(_fields(text, self._at + 1), self._at + 1)
        if head.whole(0, "IC, the first field,", "0") != 0:
            raise InputError(
                "the file only changes another case (IC is not 0); save the whole case from PSS/E"
            )
        remark = re.search(r"PSS\S{0,6}E[- ](\d\d)|RAW ?(\d\d)", text, re.IGNORECASE)
        version = head.whole(2, "the version", (remark[1] or remark[2]) if remark else "0")
        if version not in VERSIONS:
            message = f"is of version {version}; save it as version 33 or 35"
            unstated = (
                "does not give its version (REV) in the first line; version 30 and older have only IC and "
                "SBASE there, so for such a file, add 30 as a third field, as in: 0, 100.0, 30"
            )
            raise InputError(f"the PSS/E file {message if version else unstated}", line=head.number)
        return version

    def _order(self) -> list[str]:
        old = self.version < 31
        order = ["bus", "load", *["fixed shunt"] * (not old), "generator", "branch"]
        order += ["switching device"] * (self.version >= 34)
        order += ["transformer", "area", "two-terminal DC", "VSC DC", *["switched shunt"] * old]
        order += [
            "impedance correction",
            "multi-terminal DC",
            "multi-section line",
            "zone",
            "transfer",
            "owner",
        ]
        order += ["FACTS", *["switched shunt", "GNE"] * (not old)]
        return order + ["induction machine"] * (self.version >= 33) + ["substation"] * (self.version >= 34)

    def _filled_lines(self) -> Iterator[Line]:
        is_in_settings = self.version >= 34  # the system-wide data, whose lines start with a keyword
        for index in range(self._at, len(self._texts)):
            text = self._texts[index]
            if _is_remark(text) or (is_in_settings and text.lstrip()[:1].isalpha()):
                continue
            line = Line(_fields(text, index + 1), index + 1)
            if any(line.fields):
                if not (is_in_settings and _ends_section(line)):
                    yield line
                is_in_settings = False

    def _read_sections(self) -> None:
        order = self._order()
        for section in order:
            for line in self._lines:
                if line.fields[0] in ("Q", "q") and not any(line.fields[1:]):
                    return
                if _ends_section(line):
                    self._check_name(section, line)
                    break
                if section == "substation":
                    self.substations.append(Substation(line.text(0), *(self._block() for _ in range(3))))
                else:
                    self.sections[section].append([line, *self._next(_further_lines(section, line), line)])
            else:
                if self.sections[section] or order.index(section) <= order.index("transformer"):
                    raise InputError(f"the file ends within its {section} data; is it cut short?")
                self.is_whole = order.index(section) > order.index("FACTS")
                return

    def _check_name(self, section: str, end: Line) -> None:
        """PSS/E goes by the order alone, but a comment that disagrees shows that a section is missing."""
        remark = _END_OF.search(self._texts[end.number - 1])
        named = _NAMED.get(remark[1].upper(), section) if remark else section
        if named != section and self.sections[section]:
            raise InputError(
                f"this line ends the {named} data, but version {self.version} has {section} data here; "
                "check the version on the first line, and that no section is missing",
                line=end.number,
            )

    def _next(self, count: int, first: Line) -> list[Line]:
        lines = [line for _, line in zip(range(count), self._lines, strict=False)] if count else []
        if len(lines) < count:
            raise InputError("the file ends within this record; is it cut short?", line=first.number)
        return lines

    def _block(self) -> list[Line]:
        block: list[Line] = []
        for line in self._lines:
            if _ends_section(line):
                return block
            block.append(line)
        raise InputError("the file ends within its substation data; is it cut short?")


def _further_lines(section: str, first: Line) -> int:
    if section == "transformer":
        return 3 if first.bus(2, "0") == "0" else 4
    if section == "multi-terminal DC":
        return sum(abs(first.whole(i, what)) for i, what in enumerate(("NCONV", "NDCBS", "NDCLN"), 1))
    return 2 if section in ("two-terminal DC", "VSC DC") else 0


def _ends_section(line: Line) -> bool:
    """Further lines of the records that we pass over can start with 0 too, but have more numbers."""
    return line.fields[0] == "0" and number_or_none(line.text(1)) is None


def _is_remark(text: str) -> bool:
    return text.lstrip().startswith("@!")


def _fields(text: str, line: int) -> list[str]:
    """Commas or spaces separate fields, quotes protect both, and a slash starts a comment."""
    fields: list[str] = []
    is_open = True  # a comma has begun a field that has no value yet
    for single, double, bare, stop in _PIECE.findall(text):
        if stop == "/":
            break
        if stop:
            raise InputError(f"a quote in {shown(text.strip())} is never closed; close it", line=line)
        if not bare:
            fields.append((single or double)[1:-1])
            is_open = False
            continue
        for index, cell in enumerate(bare.split(",")):
            if index and is_open:
                fields.append("")
            words = cell.split()
            fields += words
            is_open = not words and (is_open or index > 0)
    return fields
