import pytest

from krelnet import Device, InputError, Instance

LINKS = [("a", "b", 0.1, False, "twin"), ("a", "b", 0.1, False, "twin"), ("b", "c", 0.1, False, "7")]


def places(instance):
    return [(link, d.node, d.kind) for link, d in zip(instance._device_links, instance.devices, strict=True)]


def test_no_node_is_both_ends_and_a_name_is_each_circuit():
    net = Instance(LINKS, labels={"a": "Mill"}, devices=[Device(7), Device("twin", "Mill", "fuse")])
    assert places(net) == [(0, "a", "fuse"), (1, "a", "fuse"), (2, "b", "valve"), (2, "c", "valve")]
    assert Device("7", "c") in net.devices
    assert net.replace(devices=net.devices[::-1]) == net != net.replace(devices=net.devices[1:])


def test_unnamed_links_go_by_place_or_ends():
    net = Instance([link[:3] for link in LINKS], devices=[Device(2, "a"), Device(("c", "b"), "c")])
    assert places(net) == [(1, "a", "valve"), (2, "c", "valve")]


def test_devices_follow_their_links():
    net = Instance(LINKS, devices=[Device("twin", "a", "fuse"), Device("7", "c", "tie", 1)])
    new = net.replace(links=[net.links[2], net.links[1]])
    assert places(new) == [(0, "c", "tie"), (1, "a", "fuse")]
    assert places(net.replace(p_fail=0.5)) == places(net)
    with pytest.raises(InputError, match="its devices"):
        net.replace(links=[*LINKS[:2], ("b", "z", 0.1)])
    with pytest.raises(InputError, match="no device is on a link that remains"):
        net.replace(devices=net.devices[2:]).replace(links=LINKS[:2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [Device("7", "b", "fuze")], "did you mean"),
        (lambda: [Device("7", "b", "switch")], "no switching time"),
        (lambda: [Device("7", "b", "tie", -1)], "negative"),
        (lambda: [Device("7", "b", "breaker", 1)], "acts at once"),
        (lambda: [Device([1, 2])], "as a tuple"),
        (lambda: [Device("8")], "no link is called '8'"),
        (lambda: [Device("7", "a")], "joins 'b' and 'c'"),
        (lambda: [Device("7"), Device("7", "c", "fuse")], "two devices at node 'c'"),
        (lambda: [("7", "b")], "list of Device"),
    ],
)
def test_bad_devices(make, message):
    with pytest.raises(InputError, match=message):
        Instance(LINKS, devices=make())
