"""Tables of devices, pandapower's switches, and the formats that we write."""

import json
import random
from fractions import Fraction
from pathlib import Path

import pytest

import krelnet
from device_truth import random_network
from krelnet import Device, InputError, Instance

STORED = Path(__file__).parents[1] / "stored"
LINKS = "name,from,to,p_fail,in_service\nL1,S,a,0.1,1\nL2,a,b,0.1,1\nL3,b,S,0.1,0\n"
GUARDED = Instance(
    [("S", "a;b", 0.1, False, "twin"), ("S", "a;b", 0.1, False, "twin"), ("a;b", "x at y", 0.2)],
    sources=["S"],
    repair_times=8,
    devices=[
        Device("twin", "S", "breaker"),
        Device(("a;b", "x at y"), "a;b", "disconnector", "1/3"),
        Device(("a;b", "x at y"), "x at y", "tie", 0),
    ],
)


@pytest.fixture
def read(tmp_path):
    def with_devices(text, links=LINKS, **options):
        (tmp_path / "links.csv").write_text(links, encoding="utf-8")
        (tmp_path / "devices.csv").write_text(text, encoding="utf-8")
        return krelnet.read(tmp_path / "links.csv", devices=tmp_path / "devices.csv", **options)

    return with_devices


@pytest.mark.parametrize(
    ("text", "devices"),
    [
        (",link,node\n0,L1,S\n1,L2,b\n", [Device("L1", "S"), Device("L2", "b")]),
        ("pipe\nL2\n", [Device("L2", "a"), Device("L2", "b")]),
        ("Line;Bus;Type;Switching time (min)\nL2;a;LBS;7,5\n", [Device("L2", "a", "switch", "1/8")]),
        ("Protection\n\nfrom,to,at,device\nb,a,a,Circuit Breaker\n", [Device("L2", "a", "breaker")]),
        ("link,node,kind,time,status\nL2,a,switch,2,open\n", [Device("L2", "a", "tie", 2)]),
        ("link,node,kind,time,normally open\nL2,a,switch,2,no\n", [Device("L2", "a", "switch", 2)]),
        (
            "link,node,time,status\nL1,a,,open\nL2,a,3,closed\n",
            [Device("L1", "a"), Device("L2", "a", "tie", 3)],
        ),
    ],
)
def test_tables_as_people_keep_them(read, text, devices):
    assert list(read(text).devices) == devices


def test_the_flag_fills_in_only_missing_times(read):
    net = read("link,node,kind,time\nL1,S,fuse,\nL1,a,switch,0\nL2,a,switch,\n", switching_time=2)
    assert [device.switching_time for device in net.devices] == [None, 0, 2]


def test_a_link_out_of_service_stays_only_for_a_tie(read):
    tied, fused = (read(f"link,node,kind,time\nL1,S,fuse,\nL3,b,{rest}\n") for rest in ("tie,1", "fuse,"))
    assert (len(tied.links), len(fused.links)) == (3, 2)
    assert "kept 1 link not in service, as a tie can close each: L3" in tied.notes
    assert "left out 1 link not in service, with 1 device: L3" in fused.notes


def test_places_are_the_files_and_each_circuit_gets_its_device(read):
    net = read(
        "link,node\n2,b\n",
        "from,to,p_fail,circuits\nS,a,0.1,2\na,b,0.1,2\n",
        columns={"circuits": "circuits"},
    )
    assert net._device_links == (2, 3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("L9,a,fuse,", "no link is called 'L9'"),
        ("L2,S,fuse,", "joins 'a' and 'b'"),
        ("L2,z,fuse,", "not a node"),
        ("L1,,fuse,", "two devices at node 'S'"),
        ("L2,a,switch,-1", "negative"),
        ("L2,a,tie,", "no switching time"),
        ("L2,a,,1", "no kind"),
        ("L2,a,relay,", "no kind of device"),
        (",a,fuse,", "neither a link's name"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(read, row, message):
    with pytest.raises(InputError, match=message) as error:
        read(f"link,node,kind,switching_time\nL1,S,breaker,\n{row}\n")
    assert (Path(error.value.file).name, error.value.line) == ("devices.csv", 3)


def test_flags_that_would_do_nothing_are_refused(read, tmp_path):
    with pytest.raises(InputError):
        read("link,node\n")
    for options, message in ({"devices": "auto"}, "does not apply"), ({"switching_time": 1}, "--devices"):
        with pytest.raises(InputError, match=message):
            krelnet.read(tmp_path / "links.csv", **options)


def test_inspect_counts_them_and_convert_keeps_their_table(read, cli, tmp_path):
    read("link,node,kind,owner\nL1,,fuse,us\n")
    words = tmp_path / "links.csv", "--devices", tmp_path / "devices.csv"
    found = json.loads(cli("inspect", *words, "--json").out)
    assert found["devices"] == {"fuse": 2}
    assert [column["role"] for column in found["tables"][-1]["columns"]] == ["link", "node", "kind", None]
    assert "would be overwritten" in cli("convert", *words, "-o", tmp_path / "devices.csv").err


def test_from_tables():
    links = [{"name": "L1", "from": "a", "to": "b", "p_fail": 0.1}]
    assert Instance.from_tables(links, devices=[{"link": "L1", "node": "b"}]).devices == (Device("L1", "b"),)


@pytest.mark.parametrize("suffix", ["txt", "csv", "tsv", "graphml", "json"])
def test_every_writer_carries_devices(suffix, tmp_path):
    file, nodes = tmp_path / f"net.{suffix}", tmp_path / "nodes.csv" if suffix[1:] == "sv" else None
    for net in GUARDED, *(random_network(seed).replace(groups=()) for seed in range(3)):
        krelnet.write(net, file, node_output=nodes)
        assert krelnet.read(file, node_table=nodes) == net


@pytest.mark.parametrize("suffix", ["txt", "csv", "graphml", "json"])
def test_stored_files_open_whole(suffix):
    assert krelnet.read(STORED / f"devices.{suffix}", sources="S") == GUARDED


def test_to_networkx_has_them():
    assert GUARDED.to_networkx().edges["S", "a;b", 1]["end_devices"] == "breaker at S"


def test_folding_opposite_links_keeps_the_devices_of_both(tmp_path):
    (file := tmp_path / "net.txt").write_text("p g\na u v 0.9\na v u 0.9\nd 1 u fuse\nd 2 v fuse # east\n")
    assert [device.node for device in krelnet.read(file, two_way=True).devices] == ["u", "v"]


@pytest.mark.parametrize(
    "line", ["d 1 a", "d 2 a fuse", "d x a fuse", "d 1 c fuse", "d 1 a tie", "d 1 a tie -1", "d 1 a tie 1 2"]
)
def test_a_bad_line_of_the_instance_format(line, tmp_path):
    (file := tmp_path / "net.txt").write_text(f"p g\ne a b 0.9\n{line}\n")
    with pytest.raises(InputError) as error:
        krelnet.read(file)
    assert error.value.line == 3


def test_damaged_files_give_input_errors(read, tmp_path):
    rng, refused = random.Random(1), 0

    def damaged(text):
        at = rng.randrange(len(text))
        return text[:at] + rng.choice(["", ",", '"', " ", "\n", "-", "9" * 30, "é", ";"]) + text[at + 1 :]

    for _ in range(200):
        suffix = rng.choice(["txt", "csv", None])
        try:
            if suffix:
                text = (STORED / f"devices.{suffix}").read_text(encoding="utf-8")
                (file := tmp_path / f"net.{suffix}").write_text(damaged(text), encoding="utf-8")
                krelnet.read(file)
            else:
                read(damaged("link,node,kind,time\nL1,S,breaker,\nL2,,switch,1.5\n"))
        except InputError:
            refused += 1
    assert 50 < refused < 200


def pandapower_file(folder, *switches):
    def frame(columns, rows):
        body = {"columns": columns, "index": list(range(len(rows))), "data": rows}
        return {"_class": "DataFrame", "_object": json.dumps(body), "orient": "split"}

    tables = {
        "bus": frame(["in_service"], [[True]] * 4),
        "line": frame(["from_bus", "to_bus"], [[0, 1], [1, 2], [2, 0]]),
        "trafo": frame(["hv_bus", "lv_bus"], [[2, 3]]),
        "switch": frame(["bus", "element", "et", "type", "closed", "switching_time"], list(switches)),
    }
    (folder / "net.json").write_text(json.dumps({"_class": "pandapowerNet", "_object": tables}))
    return folder / "net.json"


def test_pandapowers_switches(tmp_path):
    file = pandapower_file(
        tmp_path,
        [0, 0, "l", "DS", True, None],
        [0, 0, "l", "CB", True, None],
        [1, 1, "l", None, True, 0.5],
        [2, 2, "l", "LBS", False, None],
        [2, 0, "t", "fuse", True, None],
        [1, 3, "b", "CB", False, None],
    )
    net = krelnet.read(file, p_fail=0.1, devices="auto", switching_time=2)
    assert list(net.devices) == [
        Device("line 0", "0", "breaker"),
        Device("line 1", "1", "switch", Fraction(1, 2)),
        Device("line 2", "2", "tie", 2),
        Device("trafo 0", "2", "fuse"),
        Device("switch 5", "1", "tie", 2),
    ]
    assert net.links[-1].p_fail == 0
    plain = krelnet.read(file, p_fail=0.1)
    assert (len(plain.links), plain.devices) == (3, ())
    assert any("6 switches" in note and "--devices auto" in note for note in plain.notes)
    with pytest.raises(InputError, match="no switching time"):
        krelnet.read(file, p_fail=0.1, devices="auto")
    with pytest.raises(InputError, match="no end of it"):
        krelnet.read(pandapower_file(tmp_path, [3, 0, "l", "CB", True, None]), p_fail=0.1, devices="auto")
