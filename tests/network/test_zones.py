"""Devices against brute force over the faults' stages, and against the figures that are published."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from device_truth import Truth, random_network
from krelnet import Device, InputError, Instance, risk
from krelnet.network.zones import Zones

SEEDS = [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 60))]


def holds(lower, truth, upper, width=1e-3):
    return lower * (1 - 1e-11) <= truth <= upper * (1 + 1e-11) and upper - lower <= width * truth + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_hours_frequencies_and_shares_of_random_networks(seed):
    net = random_network(seed)
    truth = Truth(net)
    down, frequency = truth.down(), truth.frequency()
    request = {"terminals": "all", "epsilon": 1e-7, "method": ["auto", "cuts"][seed % 2], "seed": 1}
    for row in risk(net, **request).rows:
        assert holds(row.lower, down[row.node], row.upper)
        assert holds(row.frequency_lower, frequency[row.node], row.frequency_upper)
    rows = {(row.kind, row.number): row for row in risk(net, by="component", **request).rows}
    assert rows.keys() == truth.faults.keys()
    for fault, row in rows.items():
        spared = truth.down(without=fault)
        share = 8760 * sum(net.demands[node] * (down[node] - spared[node]) for node in down)
        assert row.p_fail == float(truth.faults[fault][1])
        assert row.not_served_lower * (1 - 1e-11) <= share <= row.not_served_upper * (1 + 1e-11)
        assert row.not_served == approx(float(share), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_unreliability_and_importance_of_random_networks(seed):
    net = random_network(seed).replace(**({"sources": ()} if seed % 2 else {}))
    truth = Truth(net)
    u, result = truth.unreliability(), krelnet.solve(net, epsilon=1e-6, seed=1)
    assert holds(result.lower, u, result.upper)
    rows = {(row.kind, row.number): row for row in krelnet.importance(net, epsilon=1e-6, seed=1).rows}
    assert rows.keys() == truth.faults.keys()
    for fault, row in rows.items():
        failed, working = truth.unreliability(present=fault), truth.unreliability(without=fault)
        assert holds(row.birnbaum_lower, failed - working, row.birnbaum_upper + 1e-15)
        assert not u or holds(row.risk_achievement_lower, failed / u, row.risk_achievement_upper)
        assert not working or holds(row.risk_reduction_lower, u / working, row.risk_reduction_upper)


def test_the_random_networks_have_what_is_hard():
    nets = [random_network(seed) for seed in range(12)]
    courses = [[Zones(net).course(link) for link in range(len(net.links))] for net in nets]
    assert sum(any(len(course.cuts) > 2 for course in own) for own in courses) >= 3
    assert sum(any(device.kind == "tie" for device in net.devices) for net in nets) >= 6
    assert any(link.one_way for net in nets for link in net.links)
    assert any(net.groups for net in nets)


@pytest.mark.parametrize("seed", range(10))
def test_the_final_cut_has_the_effect_of_the_final_zone(seed):
    net = random_network(seed)
    truth, zones = Truth(net), Zones(net)
    for fault, part in enumerate([*range(len(net.links)), *net.nodes]):
        cut = {*zones.final_cut(fault), *zones.dead_ties}
        truth.sources = [node for link, node in enumerate(net.sources, len(net.links)) if link not in cut]
        supplied = truth._reached(cut, set(net.nodes))
        truth.sources = net.sources
        assert supplied == truth.supplied(truth.kept_out({part}, 10**9))


@pytest.mark.slow
def test_sampled_intervals_miss_no_more_than_delta():
    net = random_network(3, faults=6)
    net = net.replace(p_fail=0.2).replace(p_fail={link.name: 0 for link in net.links[4:]})
    down, misses = Truth(net).down(), 0
    for seed in range(20):
        table = risk(net, method="cmc", epsilon=0.3, delta=0.1, seed=seed)
        assert table.summary["guarantee"] == "pac"
        misses += not all(holds(row.lower, down[row.node], row.upper, width=1) for row in table.rows)
    assert misses <= 5  # at a rate of 0.1, more has a chance of 1%


def test_the_published_indices_of_rbts_bus_2():
    """Allan, Billinton, Sjarief, Goel and So (1991) add up single faults, which differs by about 1e-4."""
    net = krelnet.generate("rbts2")
    summary = risk(net, epsilon=1e-4).summary
    found = round(summary["saifi"], 3), round(summary["saidi"], 2), round(summary["not_served"], 3)
    assert found == (0.248, 0.77, 8.844)
    assert krelnet.solve(net).unreliability == approx(float(1 - math.prod(1 - x.p_fail for x in net.links)))


def test_the_spreadsheets_are_the_example(repository):
    links, loads, devices = (repository / f"instances/rbts2-{x}.csv" for x in ("links", "loads", "devices"))
    read = krelnet.read(links, sources="substation", node_table=loads, devices=devices)
    assert read == krelnet.generate("rbts2").replace(terminals=())


FEEDER = Instance(
    [("S", "a", 0, False, "L1"), ("a", "b", "1/100", False, "L2")],
    sources=["S"],
    repair_times=4,
    devices=[Device("L1", "S", "breaker"), Device("L2", "a", "switch", 1)],
)


@pytest.mark.parametrize(
    ("hours", "share"), [(0, 0), ("1/12", 0), ("0.084", "0.021"), (1, "1/4"), (4, 1), (9, 1)]
)
def test_a_switch_spares_what_is_upstream_after_its_time(hours, share):
    net = FEEDER.replace(devices=[FEEDER.devices[0], replace(FEEDER.devices[1], switching_time=hours)])
    upstream, downstream = risk(net).rows
    assert [upstream.unreliability, downstream.unreliability] == approx([Fraction(share) / 100, 0.01])


def test_a_lasting_fault_has_all_its_switching_done():
    rows = risk(FEEDER.replace(p_fail={"L2": 1}, repair_times=None)).rows
    assert [row.unreliability for row in rows] == [0, 1]


def test_only_switching_needs_a_repair_time():
    with pytest.raises(InputError, match=r"link L2 \(a -- b\) has no repair time"):
        risk(FEEDER.replace(repair_times=None))
    table = risk(FEEDER.replace(repair_times=None, devices=[Device("L1", "S")]))
    assert [(row.unreliability, row.frequency) for row in table.rows] == [(0.01, None)] * 2
    assert any(note.startswith("link 2 has no repair time") for note in table.notes)


def test_a_device_at_every_end_is_the_same_as_none():
    grid = krelnet.generate("grid", size=3).replace(sources=[1], repair_times=5)
    guarded = grid.replace(devices=[Device(place, kind="breaker") for place in range(1, 13)])
    plain, found = (
        [x for row in risk(net, method="exact").rows for x in (row.hours, row.frequency)]
        for net in (grid, guarded)
    )
    assert found == approx(plain)


def test_notes_on_devices_that_are_likely_to_be_missing():
    assert not [note for note in risk(FEEDER).notes if "source" in note]
    bare = FEEDER.replace(devices=FEEDER.devices[1:], terminals=["b"])
    for notes in risk(bare).notes, krelnet.solve(bare).notes:
        assert any("a fault of link L2 (a -- b) reaches source 'S' past no device" in note for note in notes)
    stranded = risk(FEEDER.replace(devices=[FEEDER.devices[0], Device("L2", "a", "tie", 1)]))
    assert "no source reaches node 'b' with the ties open, so it never has supply" in stranded.notes
    assert stranded.rows[1].unreliability == 1
