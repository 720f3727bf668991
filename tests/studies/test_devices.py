"""Every command and function is right with devices, in the user's own terms, or refuses them by name."""

import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from device_truth import Truth
from krelnet import Device, Group, InputError, Instance, risk
from krelnet.solving.methods import METHODS

ENDS = {"L1": "Sa", "L2": "ab", "L3": "bc", "L4": "cS"}
RING = Instance(
    [(*ends, p, False, name) for (name, ends), p in zip(ENDS.items(), [0.1, 0.2, 0.05, 0.1], strict=True)],
    sources=["S"],
    terminals=["a"],
    repair_times=4,
    demands={"a": 1, "c": 3},
    areas={"a": "west", "b": "east"},
    devices=[
        *(Device(link, "S", "breaker") for link in ("L1", "L4")),
        Device("L2", "a", "switch", 1),
        Device("L1", "a", "switch", 1),
        Device("L3", "b", "tie", 2),
    ],
)
VALVES = RING.replace(devices=[Device("L1", "S"), Device("L4", "S"), Device("L3", "b")])
U = float(Truth(RING).unreliability())


def u_of(net, **changes):
    return float(Truth(net.replace(**changes)).unreliability())


def test_the_devices_matter_here():
    assert abs(krelnet.solve(RING.replace(devices=())).unreliability / U - 1) > 0.5


@pytest.mark.parametrize("name", METHODS)
def test_a_method_that_takes_groups_takes_devices(name):
    method = METHODS[name]
    if not method.groups:
        with pytest.raises(InputError, match="devices"):
            krelnet.solve(RING, method=name)
        return
    if name == "ganak":
        pytest.importorskip("pyganak")
    options = {"epsilon": 0.3} if "epsilon" in method.options and "krelnet" not in name else {}
    result = krelnet.solve(RING, method=name, seed=1, **options)
    assert result.unreliability == approx(U, rel=0.4)


def scaled(scale):
    return u_of(RING, p_fail=[link.p_fail * scale for link in RING.links])


ANSWERS = {
    "sweep": (
        lambda: [row.unreliability for row in krelnet.sweep(RING, probabilities=[0, 0.3, 1]).rows],
        lambda: [u_of(RING, p_fail=p) for p in (0, 0.3, 1)],
    ),
    "sweep by scales": (
        lambda: [row.unreliability for row in krelnet.sweep(RING, scales=[0.5, 2]).rows],
        lambda: [scaled(Fraction(1, 2)), scaled(2)],
    ),
    "prepare": (
        lambda: krelnet.prepare(RING).solve(p_fail={"L2": 0.5}).unreliability,
        lambda: u_of(RING, p_fail={"L2": 0.5}),
    ),
    "pairs against sources": (
        lambda: [row.unreliability for row in krelnet.pairs(RING, terminals=["a", "c"]).rows],
        lambda: [U, u_of(RING, terminals=["c"])],
    ),
    "pairs": (
        lambda: [
            row.unreliability for row in krelnet.pairs(VALVES.replace(sources=()), terminals=[*"abc"]).rows
        ],
        lambda: [u_of(VALVES, sources=(), terminals=[*pair]) for pair in ("ab", "ac", "bc")],
    ),
    "compare": (lambda: krelnet.compare(RING, methods="exact").rows[0].unreliability, lambda: U),
    "importance by solves": (
        lambda: sorted(row.criticality for row in krelnet.importance(RING, method="exact").rows),
        lambda: sorted(1 - u_of(RING, p_fail={name: 0}) / U for name in ENDS),
    ),
    "minimal cuts": (
        lambda: [x for row in krelnet.minimal_cuts(VALVES).rows for x in (*row.links, row.probability)],
        lambda: [2, 0.2, 1, 0.1],
    ),
    # Either of two links takes out the terminal, and each fails at the rate p / (1 - p) / hours.
    "mttf": (lambda: krelnet.mttf(VALVES).mttf, lambda: 4 / (1 / 9 + 1 / 4)),
    "mttf with another time": (lambda: krelnet.mttf(VALVES, repair_time=8).mttf, lambda: 8 / (1 / 9 + 1 / 4)),
    "pickled": (lambda: krelnet.solve(pickle.loads(pickle.dumps(RING))).unreliability, lambda: U),
}
REFUSALS = {
    "mttf": (lambda: krelnet.mttf(RING), "mttf takes devices that act at once.*link L1"),
    "minimal cuts": (lambda: krelnet.minimal_cuts(RING), "minimal cuts takes devices that act at once"),
    "pairs": (lambda: krelnet.pairs(RING.replace(sources=())), "ties only with --sources"),
    "areas": (lambda: risk(RING.replace(areas=None), by="area"), "needs the nodes' areas"),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_it_is_right(name):
    found, truth = ANSWERS[name]
    assert found() == approx(truth(), rel=1e-8, abs=1e-10)


@pytest.mark.parametrize("name", REFUSALS)
def test_it_refuses_by_name(name):
    call, message = REFUSALS[name]
    with pytest.raises(InputError, match=message):
        call()


def test_a_formula_names_the_users_links(cli, tmp_path):
    krelnet.write(RING.replace(terminals=["b"]), tmp_path / "ring.txt")
    status, out, _ = cli("encode", tmp_path / "ring.txt", "--encoding", "weighted")
    assert (status, "group" in out) == (0, False)
    assert "link 1 [L1 (S -- a)] from 2 h after its fault" in out


def test_a_group_spreads_from_all_its_members():
    net = VALVES.replace(groups=[Group("flood", 0.5, links=[4], nodes=["b"], repair_time=9)], p_fail=0)
    (row,) = risk(net, by="component").rows
    assert (row.kind, row.name, row.segment, row.not_served) == ("group", "flood", None, approx(4 * 4380))


@pytest.mark.parametrize("study", [risk, krelnet.sweep, krelnet.pairs])
def test_a_results_file_knows_its_devices_and_repair_times(study, tmp_path):
    file = tmp_path / "results.jsonl"
    first = study(RING, results=file)
    assert study(RING, results=file).rows == first.rows
    slower = [
        replace(device, switching_time=3) if device.kind == "tie" else device for device in RING.devices
    ]
    for other in RING.replace(devices=()), RING.replace(devices=slower), RING.replace(repair_times=5):
        with pytest.raises(InputError, match="network"):
            study(other, results=file)


@pytest.mark.slow
def test_other_processes_get_the_devices():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert krelnet.sweep(RING, scales=[1], executor=executor).rows[0].unreliability == approx(U)
        assert risk(RING, seed=1, executor=executor).rows == risk(RING, seed=1).rows


def test_areas_add_up_to_the_whole():
    table, down = risk(RING, by="area", epsilon=1e-6), Truth(RING).down()
    assert [row.area for row in table.rows] == ["west", "east", None]
    assert [row.saidi for row in table.rows] == approx([float(8760 * down[node]) for node in "abc"])
    assert [row.saifi for row in table.rows] == approx([float(Truth(RING).frequency()[n]) for n in "abc"])
    assert sum(row.not_served or 0 for row in table.rows) == approx(table.summary["not_served"])
    assert "(none)" in str(table)


def test_the_text_leaves_out_nodes_that_serve_nobody():
    table = risk(RING)
    assert [line.split()[0] for line in str(table).splitlines()[10:13]] == ["c", "a", "and"]
    assert len(table.rows) == 3


@pytest.mark.parametrize(("net", "words"), [(RING, "5 devices"), (RING.replace(devices=()), "no devices")])
def test_what_is_saved_says_which_model_was_used(net, words, cli, tmp_path):
    krelnet.write(net, file := tmp_path / "ring.txt")
    assert f"model       {words}" in cli("risk", file).out
    assert json.loads(cli("risk", file, "--json").out)["summary"]["devices"] == len(net.devices)
    risk(net).write(page := tmp_path / "page.html")
    assert ("Devices always work" in page.read_text(encoding="utf-8")) == bool(net.devices)
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = krelnet.plot_risk(net, risk(net), ax=figure.add_subplot())
    assert ax.texts[0].get_text().startswith(words)
    ax = krelnet.plot_network(net, ax=figure.add_subplot())
    assert ("tie" in ax.get_legend_handles_labels()[1]) == bool(net.devices)
