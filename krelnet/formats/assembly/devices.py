"""Devices in files: the words for their kinds, a link's list of them, and those that a draft comes to."""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import compress, count
from typing import NamedTuple

from krelnet.formats.assembly.groups import names_in, text_of
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.request import Request
from krelnet.formats.schema import Frame
from krelnet.formats.syntax.values import number_text, shown
from krelnet.model.device import KINDS, TIMED_KINDS, Device, LinkNumber, Placement
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.outages import as_amount

_OTHER_NAMES = {
    "breaker": ["circuit breaker", "CB"],
    "recloser": ["auto recloser"],
    "fuse": ["fuse cutout"],
    "valve": ["isolation valve", "gate valve", "gate", "butterfly valve", "butterfly"],
    "switch": ["load break switch", "load switch", "LBS", "LS", "sectionalizing switch"],
    "disconnector": ["disconnect", "disconnect switch", "isolator", "DS"],
    "tie": ["tie switch", "normally open", "normally open point", "open point", "NOP"],
}
_KIND_OF = {key_of(name): kind for kind in KINDS for name in (kind, *_OTHER_NAMES[kind])}
_IN_LIST = re.compile(r"(\w+)(?: (\S+) h)? at (.*)", re.DOTALL)


class DraftDevice(NamedTuple):
    """A device in a link's row of a draft, not yet checked."""

    node: str | None
    kind: str
    hours: Fraction | None
    fault: Callable[[str], InputError] | None = None  # makes an error at its line, if that is not the link's


def kind_of(text: str) -> str:
    """Return our word for a kind of device. An unknown one stays as it is, for `Device` to refuse."""
    return _KIND_OF.get(key_of(text), text)


def devices_in(text: str) -> tuple[DraftDevice, ...]:
    """Read a cell of the column `end_devices`.

    >>> [(device.node, device.kind) for device in devices_in("fuse at a; tie 1.5 h at b")]
    [('a', 'fuse'), ('b', 'tie')]
    """
    devices = []
    for item in names_in(text):
        if not (words := _IN_LIST.fullmatch(item)):
            raise InputError(f"{shown(item)} is no device; write one as in 'fuse at a' or 'tie 1.5 h at b'")
        hours = as_amount(words[2], "switching time") if words[2] else None
        devices.append(DraftDevice(words[3], kind_of(words[1]), hours))
    return tuple(devices)


def cell_of(devices: Iterable[Device]) -> str:
    """Write a link's devices so that `devices_in` gives them back."""
    times = ((d, "" if d.switching_time is None else f" {number_text(d.switching_time)} h") for d in devices)
    return text_of([f"{device.kind}{time} at {device.node}" for device, time in times])


def with_devices(instance: Instance, links: Frame, flags: Request) -> Instance:
    """Check the devices of the links that the instance was made of, and put them on it."""
    placement = Placement(instance._link_arrays, instance._lookup)
    for link in compress(count(), links["devices"]):
        name = instance._lookup.own_name(link) or LinkNumber(link + 1)
        for node, kind, hours, fault in links["devices"][link]:
            time = flags.switching_time if hours is None and kind in TIMED_KINDS else hours
            try:
                placement.add(Device(name, node, kind, time))
            except InputError as error:
                raise (fault(error.message) if fault else links.fault(link, error.message)) from None
    if not placement.at and flags.devices is not None:
        raise InputError("no link in service has a device; leave out --devices")
    if not placement.at and flags.switching_time is not None:
        raise InputError("--switching-time is for switches and ties; give them with --devices FILE")
    return instance._with_devices(placement.at) if placement.at else instance
