"""Read a table of devices onto the links of a draft."""

from functools import partial
from typing import Any

from krelnet.formats.assembly.devices import DraftDevice, kind_of
from krelnet.formats.assembly.joins import LinkFinder
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.side_table import SideTable
from krelnet.formats.syntax.values import counted, listed, shown, switch_of
from krelnet.model.device import KINDS
from krelnet.model.errors import InputError

ROLES = {
    "link": ["line", "pipe", "branch", "section", "link_name", "link_id", "line_id", "pipe_id", "edge"],
    "node": ["bus", "junction", "end", "at", "node_name", "node_id", "bus_id", "at_node", "at_bus"],
    "from": ["from_node", "from_bus"],
    "to": ["to_node", "to_bus"],
    "kind": ["type", "device_type", "device_kind", "device"],
    "switching_time": ["switch_time", "operating_time", "sectioning_time", "isolation_time", "time"],
    "normally_open": ["is_open", "open"],
    "status": ["state", "normal_state", "normal_status", "normal_position"],
}
_IS_OPEN = {
    "open": True,
    "normallyopen": True,
    "no": True,
    "closed": False,
    "normallyclosed": False,
    "nc": False,
}


def join_devices(draft: Draft, given: Any, request: Request) -> None:
    """The table replaces any devices that the network's own file has."""
    table, links = SideTable(given, "devices", ROLES, [("link", "from")], request.charset), draft.links
    if not len(table):
        raise InputError("the table lists no device; add some, or leave out --devices", table.file)
    if own := sum(map(len, links["devices"])):
        draft.notes.append(f"{table.file} replaces the network's own {counted(own, 'device')}")
    columns = *map(table.values, ("link", "from", "to", "node")), _kinds(table), table.hours("switching_time")
    links["devices"], finder, revived = [], LinkFinder(draft), []
    for row, (name, tail, head, node, kind, hours) in enumerate(zip(*columns, strict=True)):
        try:
            found = finder.circuits(name, tail, head)
        except InputError as error:
            raise table.fault(row, error.message) from None
        for link in found:
            links.filled("devices")[link] += (DraftDevice(node, kind, hours, partial(table.fault, row)),)
            if kind == "tie" and not links.cell("in_service", link):
                links.filled("in_service")[link] = True
                draft.left_out -= {links["tail"][link], links["head"][link]}
                revived.append(name or f"{tail} to {head}")
    if revived:
        draft.notes.append(
            f"kept {counted(len(revived), 'link')} not in service, as a tie can close each: {listed(revived)}"
        )
    draft.parts += table.parts()
    draft.notes += table.remarks()


def _kinds(table: SideTable) -> list[str]:
    """What normally lets nothing through is a tie: an open switch, but a closed valve."""
    kinds = table.values("kind", kind_of, needed=True) if "kind" in table else ["valve"] * len(table)
    if "normally_open" in table:
        are_open = table.values("normally_open", partial(switch_of, what="normally_open"))
    else:
        are_open = table.values("status", _is_open)
    return [
        "tie" if kind in KINDS and is_open is not None and is_open != (kind == "valve") else kind
        for kind, is_open in zip(kinds, are_open, strict=True)
    ]


def _is_open(text: str) -> bool:
    if key_of(text) not in _IS_OPEN:
        raise InputError(f"a device's normal state is {shown(text)}; write open or closed")
    return _IS_OPEN[key_of(text)]
