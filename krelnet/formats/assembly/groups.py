"""Shared-risk groups in files: lists of their names, and the groups that a draft comes to."""

import ast
import json
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name

_SEPARATOR = re.compile(r"[;,|\n]")
_LONGEST_LITERAL = 100_000  # characters; bounds the cost of literal_eval


def names_in(text: str) -> tuple[str, ...]:
    """Split a cell at semicolons, commas or bars. It may also be a list as JSON or Python writes it.

    >>> names_in("duct 1; tower"), names_in('["a;b", 7]')
    (('duct 1', 'tower'), ('7', 'a;b'))
    """
    if text[:1] + text[-1:] not in ("[]", "()", "{}"):
        return tuple(dict.fromkeys(filter(None, map(str.strip, _SEPARATOR.split(text)))))
    for parse in (json.loads, lambda text: ast.literal_eval(text[:_LONGEST_LITERAL])):
        try:
            names = parse(text)
            if isinstance(names, list | tuple | set) and all(type(name) in (str, int) for name in names):
                return tuple(sorted(set(map(str, names))))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return tuple(dict.fromkeys(filter(None, map(str.strip, _SEPARATOR.split(text[1:-1])))))


def text_of(names: Sequence[str]) -> str:
    """Write names so that `names_in` gives them back, from a cell or an attribute."""
    is_plain = all(re.fullmatch(r"\w([\w .:/-]*\w)?", name, re.ASCII) for name in names)
    return ";".join(names) if is_plain else json.dumps(list(names))


def members_of(draft: Draft, request: Request) -> dict[str, tuple[list[int], list[str]]]:
    """Return each group's links and nodes. Groups whose members are all gone leave the draft."""
    names = draft.groups["name"]
    if undefined := draft.mentions.keys() - set(names):
        name = next(filter(undefined.__contains__, draft.mentions))
        remedy = "; give it a row in --group-table FILE, or pass over the groups with --columns groups=none"
        message = f"group {shown(name)} has no probability{nearest_name(name, names) or remedy}"
        request.lacks(InputError(message, *draft.mentions[name]()), draft.notes)
    members: defaultdict[str, tuple[list[int], list[str]]] = defaultdict(lambda: ([], []))
    for number, groups in enumerate(draft.links["groups"], 1):
        for name in groups:
            members[name][0].append(number)
    for node, groups in draft.nodes.by_name("groups").items():
        for name in groups:
            members[name][1].append(node)
    is_idle = [name in draft.mentions and name not in members for name in names]
    if idle := list(compress(names, is_idle)):
        draft.notes.append(
            f"left out {counted(len(idle), 'group')} with no member in service: {listed(idle)}"
        )
        draft.groups.select([row for row in range(len(names)) if not is_idle[row]])
    return members
