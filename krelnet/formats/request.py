"""The options of `read`, checked by themselves and against a file's format."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from krelnet.formats.columns.units import METRES, unit_in, unit_words, yearly
from krelnet.formats.columns.vocabulary import FAILURE_ROLES, ROLES
from krelnet.formats.syntax.values import shown, typed_probability
from krelnet.model.errors import InputError
from krelnet.model.instance import ByNode
from krelnet.model.lookup import Names, is_one_value
from krelnet.model.outages import as_amount, as_hours
from krelnet.model.probability import Probability, parse_number

_NUMBER_AND_UNIT = re.compile(r"([\d.]+(?:[eE][+-]?\d+)?(?:/\d+$)?)\s*(.*)")


@dataclass(frozen=True, eq=False)
class Request:
    """The keywords of `read`, with numbers made exact. A table is a path, a data frame or a list of rows."""

    terminals: Names | None = None
    sources: Names | None = None
    p_fail: Fraction | None = None
    default_p_fail: Fraction | None = None
    node_p_fail: ByNode = None
    failure_rate: Fraction | None = None
    rate_per_km: Fraction | None = None
    repair_time: Fraction | None = None
    length_unit: str | None = None
    link_table: Any = None
    add_links: Any = ()
    node_table: Any = None
    group_table: Any = None
    devices: Any = None
    switching_time: Fraction | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    two_way: bool = False
    sheet: str | None = None
    charset: str | None = None
    input_format: str | None = None
    optional_roles: frozenset[str] = frozenset()  # their columns may be in another of the files
    is_inspection: bool = False  # which needs no probabilities
    is_for_hazard: bool = False  # which uses none

    @classmethod
    def of(cls, **given: Any) -> "Request":
        given = {name: value for name, value in given.items() if value is not None}
        for name in ("p_fail", "default_p_fail", "node_p_fail"):
            if name in given and (name != "node_p_fail" or is_one_value(given[name])):
                given[name] = typed_probability(given[name], "--" + name.replace("_", "-"))
        if "failure_rate" in given:
            given |= _rate(given.pop("failure_rate"))
        if "repair_time" in given:
            given["repair_time"] = as_hours(given["repair_time"], "--repair-time")
        if "switching_time" in given:
            given["switching_time"] = as_amount(given["switching_time"], "--switching-time")
        added = given.get("add_links", ())
        added = (
            [added]
            if is_one_value(added) or hasattr(added, "columns") or isinstance(added, Mapping)
            else [*added]
        )
        are_rows = added and all(
            isinstance(row, Mapping) and any(map(is_one_value, row.values())) for row in added
        )
        given["add_links"] = [added] if are_rows else added
        given["length_unit"] = _length_unit(given.get("length_unit"))
        given["columns"] = _roles(given.get("columns") or {})
        request = cls(**given)
        request._check_no_conflict()
        return request

    @property
    def needs_link_probabilities(self) -> bool:
        return self.p_fail is None and self.failure_rate is None

    @property
    def needs_supplies(self) -> bool:
        return isinstance(self.sources, str) and self.sources == "auto"

    @property
    def needs_switches(self) -> bool:
        return isinstance(self.devices, str) and self.devices == "auto"

    @property
    def has_second_table(self) -> bool:
        tables = (self.link_table, self.node_table, self.group_table, *self.add_links)
        return any(table is not None for table in tables)

    def lacks(self, error: InputError, notes: list[str]) -> None:
        """Refuse a file that lacks probabilities. An inspection only tells."""
        if self.is_for_hazard:
            return
        if not self.is_inspection:
            raise error
        notes.append(str(error))

    def _check_no_conflict(self) -> None:
        named = {role for role, name in self.columns.items() if name != "none"}
        has_rate = self.failure_rate is not None or self.rate_per_km is not None
        for_all = ["--p-fail"] * (self.p_fail is not None) + ["--failure-rate"] * has_rate
        of_links, of_nodes, of_groups = (
            [f"--columns {prefix}{role}" for role in FAILURE_ROLES if prefix + role in named]
            for prefix in ("", "node_", "group_")
        )
        has_use_beside_flag = self.link_table is not None or self.rate_per_km is not None
        for given in (
            for_all,
            of_links + ([] if has_use_beside_flag else for_all),
            of_nodes + ["--node-p-fail"] * (self.node_p_fail is not None),
            of_groups,
        ):
            if len(given) > 1:
                raise InputError(
                    f"{given[0]} and {given[1]} both set the same probabilities; give one of them"
                )
        if self.repair_time and "repair_time" in named and self.link_table is None:
            raise InputError(
                "--columns repair_time and --repair-time both set the same times; give one of them"
            )
        if self.default_p_fail is not None and not self.needs_link_probabilities:
            raise InputError(
                f"{for_all[0]} sets every link, so --default-p-fail has none to fill; give one of them"
            )
        if self.group_table is None and (role := next(filter(named.__contains__, ROLES["group"]), None)):
            raise InputError(f"--columns {role}= is for a table of groups; give --group-table FILE")

    def check_applies(self, title: str, options: Container[str]) -> None:
        """`options` are those that the format of the network's own file takes."""
        has_more_links, has_nodes = self.add_links or self.link_table is not None, self.node_table is not None
        elsewhere = {*self.optional_roles, *ROLES["group"], *(ROLES["node"] if has_nodes else ())}
        own_roles = [role for role in self.columns if role not in elsewhere]
        if own_roles and has_more_links and "columns" not in options:
            raise InputError(f"no table has the column {shown(self.columns[own_roles[0]])}; check --columns")
        used = {
            "columns": bool(own_roles),
            "default_p_fail": self.default_p_fail is not None and not has_more_links,
            "two_way": self.two_way and not has_more_links,
            "sheet": self.sheet is not None,
            "devices auto": self.needs_switches,
            "sources auto": self.needs_supplies and not has_nodes,
        }
        for option, is_used in used.items():
            if is_used and option not in options:
                raise InputError(f"--{option.replace('_', '-')} does not apply to {title}; leave it out")


def _rate(value: Probability) -> dict[str, Fraction]:
    if not isinstance(value, str) or parse_number(value.strip()) is not None:
        return {"failure_rate": as_amount(value, "--failure-rate")}
    parts = _NUMBER_AND_UNIT.fullmatch(value.strip())
    unit = unit_in(unit_words(parts[2] if parts else ""))
    if not parts or unit.others or not (unit.hours or unit.metres):
        raise InputError(
            f"--failure-rate {shown(value)} is no rate; write failures a year, as in 0.5, 0.02/km or 0.03/mi"
        )
    return {
        "rate_per_km" if unit.metres else "failure_rate": as_amount(parts[1], "--failure-rate") * yearly(unit)
    }


def _length_unit(name: str | None) -> str | None:
    if name is None or name in METRES:
        return name
    words = unit_words(str(name))
    if len(words) != 1 or (unit := unit_in(words).length) is None:
        raise InputError(f"--length-unit must be one of {', '.join(METRES)}, not {name!r}")
    return unit


def _roles(columns: Mapping[str, str | int]) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise InputError(f"columns maps roles to names, as in {{'p_fail': 'outage'}}; it is not {columns!r}")
    roles = [role for of_kind in ROLES.values() for role in of_kind]
    for role in columns:
        if role not in roles:
            raise InputError(f"--columns has no role {role!r}; use {', '.join(roles)}")
    if ("from" in columns) != ("to" in columns):
        raise InputError("--columns names one end of the links; give both, as in from=A,to=B")
    return {role: "none" if name is None else str(name) for role, name in columns.items()}
