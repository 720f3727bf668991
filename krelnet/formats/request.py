"""Check the options of `read`, by themselves and against a file's format."""

import re
from collections.abc import Container, Iterable, Mapping
from fractions import Fraction
from typing import Any

from krelnet.formats.assembly.network import Overrides
from krelnet.formats.columns.units import METRES, unit_in, unit_words, yearly
from krelnet.formats.schema import Request
from krelnet.formats.syntax.values import shown, typed_probability
from krelnet.model.errors import InputError
from krelnet.model.instance import ByNode
from krelnet.model.lookup import is_one_value
from krelnet.model.outages import as_amount, as_hours
from krelnet.model.probability import Probability, parse_number
from krelnet.runtime.storage import PathLike

_FAILURE_ROLES = ("p_fail", "p_work", "failure_rate", "mttf")
_OUTAGE_ROLES = (*_FAILURE_ROLES, "repair_time")
LINK_ROLES = ("from", "to", *_OUTAGE_ROLES, "one_way", "name", "length", "in_service", "circuits", "groups")
NODE_ROLES = (
    "node",
    *(f"node_{role}" for role in (*_OUTAGE_ROLES, "in_service", "groups")),
    *("label", "demand", "customers"),
)
GROUP_ROLES = ("group", *(f"group_{role}" for role in _OUTAGE_ROLES))
_NUMBER_AND_UNIT = re.compile(r"([\d.]+(?:[eE][+-]?\d+)?(?:/\d+$)?)\s*(.*)")


def overrides(
    p_fail: Probability | None,
    default_p_fail: Probability | None,
    node_p_fail: ByNode,
    failure_rate: Probability | None,
    repair_time: Probability | None,
    two_way: bool,
) -> Overrides:
    rate, is_per_km = (None, False) if failure_rate is None else _rate(failure_rate)
    return Overrides(
        _probability(p_fail, "--p-fail"),
        _probability(default_p_fail, "--default-p-fail"),
        _probability(node_p_fail, "--node-p-fail") if is_one_value(node_p_fail) else node_p_fail,
        None if is_per_km else rate,
        rate if is_per_km else None,
        None if repair_time is None else as_hours(repair_time, "--repair-time"),
        two_way,
    )


def _probability(value: Any, flag: str) -> Fraction | None:
    return None if value is None else typed_probability(value, flag)


def _rate(value: Probability) -> tuple[Fraction, bool]:
    """Return failures a year, and whether they are for each kilometre."""
    if not isinstance(value, str) or parse_number(value.strip()) is not None:
        return as_amount(value, "--failure-rate"), False
    parts = _NUMBER_AND_UNIT.fullmatch(value.strip())
    unit = unit_in(unit_words(parts[2] if parts else ""))
    if not parts or unit.others or not (unit.hours or unit.metres):
        raise InputError(
            f"--failure-rate {shown(value)} is no rate; write failures a year, as in 0.5, 0.02/km or 0.03/mi"
        )
    return as_amount(parts[1], "--failure-rate") * yearly(unit), unit.metres is not None


def checked_length_unit(name: str | None) -> str | None:
    if name is None or name in METRES:
        return name
    words = unit_words(str(name))
    if len(words) != 1 or (unit := unit_in(words).length) is None:
        raise InputError(f"--length-unit must be one of {', '.join(METRES)}, not {name!r}")
    return unit


def listed_files(files: Any) -> list[PathLike]:
    if files is None:
        return []
    return list(files) if isinstance(files, Iterable) and not isinstance(files, str | bytes) else [files]


def checked_roles(columns: Mapping[str, str | int]) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise InputError(f"columns maps roles to names, as in {{'p_fail': 'outage'}}; it is not {columns!r}")
    roles = LINK_ROLES + NODE_ROLES + GROUP_ROLES
    for role in columns:
        if role not in roles:
            raise InputError(f"--columns has no role {role!r}; use {', '.join(roles)}")
    if ("from" in columns) != ("to" in columns):
        raise InputError("--columns names one end of the links; give both, as in from=A,to=B")
    return {role: "none" if name is None else str(name) for role, name in columns.items()}


def check_no_conflict(request: Request, flags: Overrides) -> None:
    named = {role for role, name in request.columns.items() if name != "none"}
    has_rate = flags.failure_rate is not None or flags.rate_per_km is not None
    for_all = ["--p-fail"] * request.has_p_fail + ["--failure-rate"] * has_rate
    of_links, of_nodes, of_groups = (
        [f"--columns {prefix}{role}" for role in _FAILURE_ROLES if prefix + role in named]
        for prefix in ("", "node_", "group_")
    )
    has_use_beside_flag = request.has_link_table or request.has_rate_per_length
    for given in (
        for_all,
        of_links + ([] if has_use_beside_flag else for_all),
        of_nodes + ["--node-p-fail"] * (flags.node_p_fail is not None),
        of_groups,
    ):
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} both set the same probabilities; give one of them")
    if request.has_repair_time and "repair_time" in named and not request.has_link_table:
        raise InputError("--columns repair_time and --repair-time both set the same times; give one of them")
    if request.has_default and not request.needs_link_probabilities:
        raise InputError(
            f"{for_all[0]} sets every link, so --default-p-fail has none to fill; give one of them"
        )
    if not request.has_group_table and (role := next(filter(named.__contains__, GROUP_ROLES), None)):
        raise InputError(f"--columns {role}= is for a table of groups; give --group-table FILE")


def check_options_apply(title: str, options: Container[str], request: Request, has_more_links: bool) -> None:
    """`options` are those that the format of the network's own file takes."""
    elsewhere = {*request.optional_roles, *GROUP_ROLES, *(NODE_ROLES if request.has_node_table else ())}
    own_roles = [role for role in request.columns if role not in elsewhere]
    if own_roles and has_more_links and "columns" not in options:
        raise InputError(f"no table has the column {shown(request.columns[own_roles[0]])}; check --columns")
    used = {
        "columns": bool(own_roles),
        "default_p_fail": request.has_default and not has_more_links,
        "two_way": request.two_way and not has_more_links,
        "sheet": request.sheet is not None,
        "sources auto": request.needs_supplies,
    }
    for option, is_used in used.items():
        if is_used and option not in options:
            raise InputError(f"--{option.replace('_', '-')} does not apply to {title}; leave it out")
