"""Enough of the syntax of MATLAB and Octave to find every assignment in a program without running it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from krelnet.model.errors import InputError

CONTINUED = "\0"  # stands for the line break after "...", which ends no row and no statement

# A quote right after a value transposes it; any other opens a string.
_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_BEFORE_COMMENT = re.compile(rf"""(?:[^%#'".]++|{_STRING}|['"]|\.(?!\.\.))*+""")
_UP_TO_MARK = re.compile(r"""[^\[\](){}'";,\n]*+""")
_UP_TO_BRACKET = re.compile(rf"""(?:[^\[\](){{}}'"]++|{_STRING}|['"])*+""")
_QUOTED = re.compile(rf"""{_STRING}|['"]""")
_TARGET = r"(?:\[\d++\]|[^\W\d]\w*+(?:\s*+(?:\.\s*+\w*+|\{\d++\})|\s*+\(\d++\))*+)"
_ASSIGNMENT = re.compile(rf"(?<![\w.])({_TARGET})\s*+(?:([-+*/\\^|&]?)=(?!=)|(\+\+|--)\s*+$)?")
_KEYWORD = re.compile(
    r"(?<![\w.])(?:(?P<opens>if|for|parfor|while|switch|try|do|unwind_protect)"
    r"|(?P<closes>end(?:if|for|while|switch|_try_catch|_unwind_protect)?|until)"
    r"|(?P<leaves>return|function)|else|elseif|case|otherwise|catch|endfunction)\b"
)


class Statement(NamedTuple):
    """In `outline`, each outermost bracket holds only its place in `brackets`, and strings are empty."""

    outline: str
    brackets: list[tuple[str, int]]  # what each holds, and the line where it opens
    line: int
    is_certain: bool  # to run exactly once: it is in no branch, loop or local function

    def inside(self, bracket: str) -> str:
        return self.brackets[int(bracket[1:-1])][0].replace(CONTINUED, " ")

    def spelt_out(self, part: str) -> str:
        return re.sub(r"[(\[{]\d+[)\]}]", lambda b: b[0][0] + self.inside(b[0]) + b[0][-1], part)

    def assignments(self) -> Iterator[tuple[str, str, str]]:
        """Yield each target, its operator ("" for a plain =), and the rest of the outline up to the next."""
        found = [match for match in _ASSIGNMENT.finditer(self.outline) if match.lastindex != 1]
        for match, end in zip(found, [*(later.start() for later in found[1:]), None], strict=False):
            yield (
                "".join(match[1].split()),
                match[2] or match[3] or "",
                self.outline[match.end() : end].strip(),
            )


def statements(lines: list[str]) -> Iterator[Statement]:
    """Split a program, and take the keywords out. A function's first line keeps its own."""
    depth, has_begun, may_have_left = 0, False, False
    for outline, brackets, line in _outlines(_without_comments(lines)):
        is_certain = depth == 0 and not may_have_left
        for keyword in _KEYWORD.finditer(outline):
            depth = max(0, depth + bool(keyword["opens"]) - bool(keyword["closes"]))
            is_certain &= not keyword["opens"]
            may_have_left |= bool(keyword["leaves"]) and has_begun
        has_begun = True
        if not re.match(r"function\b", outline):
            outline = _KEYWORD.sub(";", outline)
        yield Statement(outline, brackets, line, is_certain)


def _without_comments(lines: list[str]) -> str:
    kept: list[str] = []
    block_depth = 0
    for line in lines:
        if block_depth or "%" in line or "#" in line or "..." in line:
            block_depth += line.strip() in ("%{", "#{")
            code = "" if block_depth else _BEFORE_COMMENT.match(line)[0]  # type: ignore[index]
            goes_on = not block_depth and line.startswith("...", len(code))
            block_depth -= block_depth > 0 and line.strip() in ("%}", "#}")
            kept += code, CONTINUED if goes_on else "\n"
        else:
            kept += line, "\n"
    return "".join([*kept, "\n"])


def _outlines(code: str) -> Iterator[tuple[str, list[tuple[str, int]], int]]:
    parts: list[str] = []
    brackets: list[tuple[str, int]] = []
    position, line, first_line = 0, 1, 1
    while position < len(code):
        plain = _UP_TO_MARK.match(code, position)[0]  # type: ignore[index]
        parts.append(plain.replace(CONTINUED, " "))
        line += plain.count(CONTINUED)
        position += len(plain)
        mark = code[position]
        if mark in "([{":
            end = _closing(code, position)
            if end is None:
                table = re.search(r"(\w+)\s*=\s*$", plain[-100:])
                what = f"the {table[1]} table" if table else f"this {mark}"
                closing = ")]}"["([{".index(mark)]
                raise InputError(f"{what} has no closing {closing}; is the file cut short?", line=line)
            body = code[position + 1 : end]
            parts.append(f"{mark}{len(brackets)}{code[end]}")
            brackets.append((body, line))
            line += body.count("\n") + body.count(CONTINUED)
            position = end + 1
        elif mark in "'\"":
            quoted = _QUOTED.match(code, position)[0]  # type: ignore[index]
            parts.append(mark * min(2, len(quoted)))
            position += len(quoted)
        elif mark in ")]}":
            raise InputError(f"this {mark} closes nothing; check the brackets above it", line=line)
        else:
            if outline := "".join(parts).strip():
                yield outline, brackets, first_line
            parts, brackets = [], []
            line += mark == "\n"
            position, first_line = position + 1, line


def _closing(code: str, position: int) -> int | None:
    """Find the bracket that closes the one at `position`."""
    end = code.find(")]}"["([{".index(code[position])], position)
    if end > 0 and all(code.find(mark, position + 1, end) < 0 for mark in "()[]{}'\""):
        return end  # a table of plain numbers, which this finds far sooner than a pattern does
    expected: list[str] = []
    while position < len(code):
        if code[position] in "([{":
            expected.append(")]}"["([{".index(code[position])])
        elif code[position] != expected.pop():
            return None
        elif not expected:
            return position
        position = _UP_TO_BRACKET.match(code, position + 1).end()  # type: ignore[union-attr]
    return None
