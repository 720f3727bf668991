"""Read a table of devices, and put them on a network."""

from fractions import Fraction
from typing import Any

from krelnet.formats.columns.records import Part
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.request import Request
from krelnet.formats.side_table import SideTable
from krelnet.model.device import KINDS, TIMED_KINDS, Device, Placement
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance

_ROLES = {
    "link": ["line", "pipe", "branch", "section", "link_name", "link_id", "line_id", "pipe_id", "edge"],
    "node": ["bus", "junction", "end", "at", "node_name", "node_id", "bus_id", "at_node", "at_bus"],
    "kind": ["type", "device_type", "device_kind", "device"],
    "switching_time": ["switch_time", "operating_time", "sectioning_time", "isolation_time", "time"],
}
_OTHER_NAMES = {
    "breaker": ["circuit breaker", "CB"],
    "recloser": ["auto recloser"],
    "fuse": ["fuse cutout"],
    "valve": ["isolation valve", "gate valve"],
    "switch": ["load break switch", "load switch", "LBS", "LS", "sectionalizing switch"],
    "disconnector": ["disconnect", "disconnect switch", "isolator", "DS"],
    "tie": ["tie switch", "normally open", "normally open point", "open point", "NOP"],
}
_KIND_OF = {key_of(name): kind for kind in KINDS for name in (kind, *_OTHER_NAMES[kind])}


def with_table(instance: Instance, given: Any, request: Request) -> tuple[Instance, list[Part]]:
    """Replace the instance's devices by those of a table. Also account for the table's columns."""
    table = SideTable(given, "devices", _ROLES, ["link"], request.charset)
    links, nodes, hours = (
        table.values("link", needed=True),
        table.values("node"),
        table.hours("switching_time"),
    )
    kinds = table.values("kind", _kind, needed=True) if "kind" in table else ["valve"] * len(table)
    placement = Placement(instance._link_arrays, instance._lookup)
    for row, (link, node, kind, time) in enumerate(zip(links, nodes, kinds, hours, strict=True)):
        try:
            placement.add(Device(link, node, kind, _filled(time, kind, request)))
        except InputError as error:
            raise table.fault(row, str(error)) from None
    if not placement.at:
        raise InputError("the table lists no device; add some, or leave out --devices", table.file)
    return instance._with_devices(placement.at), table.parts()


def _kind(text: str) -> str:
    return _KIND_OF.get(key_of(text), text)


def _filled(hours: Fraction | None, kind: str, request: Request) -> Fraction | None:
    return request.switching_time if hours is None and kind in TIMED_KINDS else hours
