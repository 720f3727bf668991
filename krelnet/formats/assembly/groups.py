"""Shared-risk groups in files: lists of their names, and the groups that a draft comes to."""

import ast
import json
import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from krelnet.formats.schema import Draft, GroupEntry
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.errors import InputError, located
from krelnet.model.group import Group
from krelnet.model.links import LinkArrays
from krelnet.model.lookup import nearest_name
from krelnet.model.outages import p_fail_at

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


def groups_of(draft: Draft, links: LinkArrays, repair_time: Fraction | None) -> list[Group]:
    """Join the groups' entries to the links and nodes that name them. `repair_time` fills in."""
    for name, place in draft.group_mentions.items():
        if name not in draft.group_entries:
            remedy = nearest_name(name, list(draft.group_entries)) or (
                "; give it a row in --group-table FILE, or pass over the groups with --columns groups=none"
            )
            raise InputError(f"group {shown(name)} has no probability{remedy}", *place())
    members: defaultdict[str, tuple[list[int], list[str]]] = defaultdict(lambda: ([], []))
    for number, names in enumerate(draft.groups, 1):
        for name in names:
            members[name][0].append(number)
    for node, names in draft.node_groups.items():
        for name in names if node in links.node_numbers else ():
            members[name][1].append(node)
    groups, idle = [], []
    for name, entry in draft.group_entries.items():
        if name in draft.group_mentions and name not in members:
            idle.append(name)
            continue
        time = entry.repair_time or repair_time
        try:
            groups.append(Group(name, _p_fail(name, entry, time), *members[name], repair_time=time))
        except InputError as error:
            raise located(error, entry.file, entry.line) from None
    if idle:
        draft.notes.append(
            f"left out {counted(len(idle), 'group')} with no member in service: {listed(idle)}"
        )
    return groups


def _p_fail(name: str, entry: GroupEntry, repair_time: Fraction | None) -> Fraction:
    if entry.p_fail is not None:
        return entry.p_fail
    if entry.failure_rate is None:
        raise InputError(f"group {shown(name)} has no probability; give one, or a rate and a repair time")
    if repair_time is None:
        raise InputError(
            f"group {shown(name)} has a rate but no repair time; fill it in, or give --repair-time HOURS"
        )
    return p_fail_at(entry.failure_rate, repair_time)
