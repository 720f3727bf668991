"""The table of options, and the rules that stand in for it."""

import random
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from krelnet import Device, Group, InputError, Instance
from krelnet.planning import rules
from krelnet.planning.options import read_options
from krelnet.planning.upgrades import Upgrades

HEADER = "option,cost,link,node,group,from,to,p_fail,failure rate (1/yr),repair time (h),kind,switching_time"
ROLES = ["option", "cost", "link", "node", "group", "tail", "head", "p", "rate", "hours", "kind", "time"]
NET = Instance(
    [("s", "a", "1/877", False, "north"), ("a", "b", 0.02, False, "south"), ("b", "s", 0, False, "spare")],
    sources=["s"],
    repair_times=[10, None, None],
    node_p_fail={"a": 0.01},
    groups=[Group("duct", 0.03, [1, 2])],
    lengths=[4, None, None],
    labels={"a": "Aston"},
)
GUARDED = NET.replace(
    devices=[
        Device("north", "s", "breaker"),
        Device("south", "a", "switch", 1),
        Device("spare", "b", "tie", 1),
    ]
)


def read(tmp_path, *rows, network=NET, counts_outages=False):
    lines = [
        ",".join(str(({"option": "x", "cost": 1} | row).get(role, "")) for role in ROLES) for row in rows
    ]
    (tmp_path / "options.csv").write_text("\n".join([HEADER, *lines]))
    return read_options(network, tmp_path / "options.csv", counts_outages)


def applied(tmp_path, *rows, network=NET):
    options, _ = read(tmp_path, *rows, network=network)
    return Upgrades(network, options).applied(frozenset(range(len(options))))


@pytest.mark.parametrize(
    ("row", "p_fail", "hours"),
    [
        ({"p": 0.0001}, Fraction(1, 10_000), 10),
        ({"rate": 0.5}, Fraction(5, 8765), 10),
        ({"hours": 5}, Fraction(5, 8765), 5),  # it failed once a year, and still does
        ({"rate": 2, "hours": 1}, Fraction(2, 8762), 1),
        ({"p": 0, "tail": "Aston", "head": "s"}, 0, 10),
    ],
)
def test_what_a_row_leaves_out_stays_as_it_was(tmp_path, row, p_fail, hours):
    after = applied(tmp_path, {"link": "north"} | row)
    assert ([link.p_fail for link in after.links], after.repair_times[0]) == (
        [p_fail, Fraction(1, 50), 0],
        hours,
    )


def test_rows_of_one_name_are_one_option(tmp_path):
    rows = [{"node": "Aston", "p": 0.001, "cost": 2}, {"option": "y", "link": "south", "p": 0}]
    rows += [{"group": "duct", "p": 0.002, "cost": ""}, {"cost": 0.5}]
    options, _ = read(tmp_path, *rows)
    assert [(option.name, option.cost) for option in options] == [("x", 2.5), ("y", 1)]
    after = applied(tmp_path, *rows)
    assert (after.node_p_fail["a"], after.groups[0].p_fail) == (Fraction(1, 1000), Fraction(1, 500))


def test_a_new_link_takes_its_devices_from_any_row_and_its_new_node_is_named(tmp_path):
    rows = [
        {"link": "far", "node": "b", "kind": "CB"},
        {"link": "far", "tail": "b", "head": "Astom", "rate": 1},
    ]
    after = applied(tmp_path, *rows, network=GUARDED)
    assert after.links[-1] == ("b", "Astom", Fraction(1, 877), False, "far")
    assert after.devices == (*GUARDED.devices, Device("far", "b", "breaker"))
    assert "Astom" not in after.terminals
    assert "only one link leads to the new node 'Astom'" in read(tmp_path, *rows, network=GUARDED)[1][-1]


def test_a_quicker_device_replaces_the_one_that_is_there(tmp_path):
    after = applied(
        tmp_path, {"link": "south", "node": "a", "kind": "switch", "time": "3 min"}, network=GUARDED
    )
    assert [device.switching_time for device in after.devices] == [None, Fraction(1, 20), 1]


def test_a_rate_for_each_length():
    rows = [{"option": "x", "cost": 1, "link": "north", "failure rate (1/km/yr)": 0.125}]
    rows.append(rows[0] | {"option": "y", "link": "new", "from": "s", "to": "b", "length (m)": 2000})
    harden, build = read_options(NET, rows, False)[0]
    assert harden.changes["link", 0].p_fail == Fraction(5, 8765)
    assert (build.new_links[0].link.p_fail, build.new_links[0].length) == (Fraction(25, 87625), 2)


def test_a_cable_that_fails_less_often_but_for_longer_is_worse_only_where_time_alone_counts(tmp_path):
    row = {"link": "north", "rate": 0.5, "hours": 100}
    assert read(tmp_path, row, counts_outages=True)[0]
    with pytest.raises(InputError, match="makes link 'north' worse"):
        read(tmp_path, row)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"link": "nort", "p": 0}, "no link is called 'nort'; did you mean 'north'"),
        ({"node": "z", "p": 0}, "'z' is not a node"),
        ({"group": "dust", "p": 0}, "no group is called 'dust'"),
        ({"link": "north", "p": 0, "cost": -1}, "cost -1 is negative"),
        ({"link": "north", "p": 0, "cost": ""}, "has no cost"),
        ({"link": "north", "p": 0, "cost": "dear"}, "dear"),
        ({"link": "north", "p": 0, "option": ""}, "has no option"),
        ({"link": "north", "p": 1.5}, "1.5"),
        ({"link": "south", "p": 0.03}, "makes link 'south' worse"),
        ({"node": "b", "p": 0.03}, "makes node 'b' worse"),
        ({"link": "north", "hours": 20}, "makes link 'north' worse"),
        ({"link": "north", "p": "1/877", "hours": 1}, "makes link 'north' worse"),
        ({"link": "south", "p": 0.02}, "changes nothing"),
        ({"link": "spare", "hours": 1}, "changes nothing"),
        ({"link": "south"}, "changes nothing"),
        ({}, "changes nothing"),
        ({"p": 0.1}, "no link, node or group"),
        ({"link": "north", "rate": 0.1, "hours": 0}, "repair time is 0"),
        ({"link": "south", "rate": 1}, "needs a repair time"),
        ({"link": "south", "hours": 1}, "no failure rate is known"),
        ({"link": "south", "node": "a", "p": 0}, "names a link and a node"),
        ({"link": "south", "tail": "s", "head": "b", "p": 0}, "is there already"),
        ({"link": "new", "tail": "s", "p": 0}, "only one end"),
        ({"link": "new", "tail": "s", "head": "b"}, "no failure probability"),
        ({"link": "new", "tail": "s", "head": "b", "p": 1}, "changes nothing"),
        ({"link": "new", "tail": "a", "head": "Aston", "p": 0}, "to itself"),
        ({"node": "a", "kind": "fuse"}, "sits on a link"),
        ({"link": "south", "node": "s", "kind": "fuse"}, "joins 'a' and 'b'"),
        ({"link": "south", "node": "b", "kind": "fuze"}, "did you mean 'fuse'"),
        ({"link": "south", "node": "b", "kind": "switch"}, "no switching time"),
        ({"link": "south", "node": "b", "time": 1}, "no kind of device"),
        ({"link": "south", "node": "a", "kind": "switch", "time": 2}, "makes things worse"),
        ({"link": "north", "node": "s", "kind": "fuse"}, "changes nothing"),
        ({"link": "spare", "node": "b", "kind": "fuse"}, "cannot replace"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, row, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, {"option": "good", "group": "duct", "p": 0}, row, network=GUARDED)
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "options.csv"), 3)


@pytest.mark.parametrize(
    ("more", "message"),
    [({"cost ($/km)": 1}, "for each length"), ({"cost": 1, "one_way": "yes"}, "only a new link")],
)
def test_what_would_be_misread_is_refused(more, message):
    with pytest.raises(InputError, match=message):
        read_options(NET, [{"option": "x", "link": "north", "p_fail": 0} | more], False)


def test_what_may_be_a_slip_gets_a_note(tmp_path):
    assert "write 'north' in the column link" in read(tmp_path, {"tail": "a", "head": "s", "p": 0})[1][-1]
    rows = [{"link": name, "tail": name, "head": "A", "p": 0} for name in "sb"]
    assert read(tmp_path, *rows)[1][-1] == "node 'A' is new; did you mean 'a'?"


def test_the_first_device_of_a_network_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*would make things worse.*--devices"):
        read(tmp_path, {"link": "south", "node": "a", "kind": "fuse"})


def test_any_cells_give_options_or_an_input_error(tmp_path):
    rng, outcomes = random.Random(1), set()
    cells = [
        "north",
        "south",
        "a",
        "b",
        "duct",
        "new",
        "0",
        "1",
        "0.001",
        "-1",
        "1e999",
        "tie",
        "fuse",
        "nan",
        "é",
    ]
    for _ in range(400):
        rows = [{role: rng.choice(cells) for role in rng.sample(ROLES, rng.randint(0, 3))} for _ in range(2)]
        rows[0] = {"link": "north", "p": 0} | rows[0]
        try:
            outcomes.add(type(applied(tmp_path, *rows, network=GUARDED)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Instance, InputError}


def test_hardening_is_offered_for_each_link_that_can_fail():
    options = rules.hardening(NET, "10", 2)
    assert [(o.name, o.cost, *o.changes.values()) for o in options] == [
        ("harden north", 2, (Fraction(1, 8770), 10)),
        ("harden south", 2, (Fraction(1, 500), None)),
    ]
    with pytest.raises(InputError, match="above 1"):
        rules.hardening(NET, 0.1, None)


def test_new_links_join_the_near_nodes_that_have_none():
    """A degree of the equator is 111.32 km, and the line crosses the antimeridian."""
    places = {"a": (178.5, 0.0), "b": (179.5, 0.0), "c": (-179.5, 0.0), "d": (-177.5, 0.0)}
    line = Instance([("a", "b", 0.01), ("b", "c", 0.01), ("c", "d", 0.02)], positions=places)
    assert rules.building(line, 222, 3, None, None)[0] == []
    (option,), _ = rules.building(line, 223, 3, None, None)
    assert (option.name, option.cost) == ("build a -- c", 3 * Fraction("222.64"))
    assert option.new_links[0].link.p_fail == approx(0.02, rel=1e-5)
    with pytest.raises(InputError, match="needs longitudes and latitudes"):
        krelnet.plan(line.replace(positions={}, terminals="all"), build_within=300, budget=1)


@pytest.mark.parametrize(("column", "noted"), [({}, True), ({"one_way": "yes"}, False)])
def test_a_two_way_link_among_one_way_ones_gets_a_note(column, noted):
    line = krelnet.Instance([("a", "b", 0.5, True), ("b", "c", 0.5, True)], terminals=["a", "c"])
    bypass = {"option": "bypass", "cost": 1, "from": "a", "to": "c", "p_fail": 0.5} | column
    notes = krelnet.plan(line, [bypass], budget=1, seed=1).notes
    assert any("all the others are one-way" in note for note in notes) == noted
