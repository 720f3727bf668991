import gzip
import hashlib
import json
import pickle
import random
import re
import sys
from dataclasses import asdict, replace
from pathlib import Path

import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Interrupted, Table

STUDIES = [
    "risk --sources well",
    "risk --sources well --by component",
    "importance --terminals well,c",
    "importance --terminals well,c --cuts",
    "sweep --terminals well,c --points 2",
    "pairs",
    "pairs --sources well",
    "compare --terminals well,c --methods cmc --samples 100 --repeats 1 --reference 0.01",
]
SUFFIXES = ("csv", "json", "xlsx", "geojson", "html")


@pytest.mark.parametrize("line", STUDIES)
def test_every_study_writes_every_kind_of_file(cli, files, line):
    openpyxl = pytest.importorskip("openpyxl")
    pytest.importorskip("plotly")
    status, out, err = cli(*line.split(), *files, "--json", *(f"-oout.{suffix}" for suffix in SUFFIXES))
    assert status == 0, err
    table = json.loads(out)
    assert Path("out.json").read_text(encoding="utf-8") == out
    assert len(Path("out.csv").read_text(encoding="utf-8").splitlines()) == len(table["rows"]) + 1
    assert openpyxl.load_workbook("out.xlsx")["Rows"].max_row == len(table["rows"]) + 1
    features = json.loads(Path("out.geojson").read_text(encoding="utf-8"))["features"]
    assert sum({*table["columns"]} <= {*own["properties"]} for own in features) == len(table["rows"])
    assert "<img src=x" not in Path("out.html").read_text(encoding="utf-8")
    assert list(table["units"]) == table["columns"]
    assert [file["name"] for file in table["summary"]["inputs"]["files"]] == ["pipes.csv", "nodes.csv"]


@pytest.fixture
def no_study(monkeypatch):
    monkeypatch.setattr("krelnet.studies.risk.risk", lambda *_, **__: pytest.fail("the study ran"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o out.pdf", "must end in .csv, .json, .xlsx, .geojson or .html"),
        ("-o good.csv -o out", "must end in"),
        ("-o nowhere/out.csv", "folder does not exist"),
        ("-o folder.csv", "it is a folder"),
        ("-o pipes.csv", "is being read"),
        ("-o ./nodes.csv", "is being read"),
        ("-o alias.csv", "is being read"),
        ("--terminals @list.csv -o list.csv", "is being read"),
        ("--results run.json -o run.json", "would overwrite the results file"),
    ],
)
def test_a_bad_output_is_refused_before_the_study_runs(cli, files, no_study, flags, message):
    Path("folder.csv").mkdir()
    Path("alias.csv").symlink_to("nodes.csv")
    Path("list.csv").write_text("a\n")
    before = {file: file.read_bytes() for file in Path().iterdir() if file.is_file()}
    status, out, err = cli("risk", *files, "--sources=well", *flags.split())
    assert (status, out, message in err) == (2, "", True), err
    assert {file: file.read_bytes() for file in Path().iterdir() if file.is_file()} == before


@pytest.mark.parametrize(("module", "suffix"), [("openpyxl", "xlsx"), ("plotly", "html"), ("jinja2", "html")])
def test_a_missing_extra_is_named_before_the_study_runs(cli, files, no_study, monkeypatch, module, suffix):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, err = cli("risk", *files, "--sources=well", "-o", f"out.{suffix}")
    assert (status, f"pip install '.[{suffix}]'" in err) == (2, True)


def test_python_keeps_the_inputs_too_from_any_folder(feeder, tmp_path, monkeypatch):
    table = krelnet.sweep(feeder.replace(p_fail=0.5), points=2, results="run.json")
    monkeypatch.chdir(tmp_path.parent)
    for name in ("pipes.csv", "nodes.csv", "run.json"):
        with pytest.raises(InputError, match="is being read"):
            table.write(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_the_other_outputs(cli, files, monkeypatch):
    Path("old.csv").write_text("precious")
    faults = iter([OSError(28, "No space left on device")])

    def full_once(descriptor):
        for fault in faults:
            raise fault

    monkeypatch.setattr("os.fsync", full_once)
    status, out, err = cli("risk", *files, "--sources=well", "-o", "old.csv", "-o", "new.json")
    assert (status, "SAIDI" in out, "No space left" in err) == (2, True, True)
    assert Path("old.csv").read_text() == "precious"
    assert {file.name for file in Path().iterdir()} == {"pipes.csv", "nodes.csv", "old.csv", "new.json"}


def test_ctrl_c_writes_new_files_and_keeps_old_ones(cli, files, feeder, monkeypatch):
    pytest.importorskip("plotly")
    tables = iter([replace(krelnet.risk(feeder), converged=False)])

    def stopped(*_, **__):
        raise Interrupted(next(tables))  # a second study would find none

    monkeypatch.setattr("krelnet.studies.risk.risk", stopped)
    Path("old.csv").write_text("precious")
    status, _, err = cli("risk", *files, "--sources=well", "-o", "old.csv", "-o", "new.html")
    assert (status, "old.csv is left as it was" in err, Path("old.csv").read_text()) == (
        130,
        True,
        "precious",
    )
    assert "stopped before" in Path("new.html").read_text(encoding="utf-8")


def test_the_summary_says_what_was_read_and_what_changed_since(files):
    Path("pipes.csv.gz").write_bytes(gzip.compress(Path("pipes.csv").read_bytes()))
    Path("wells.txt").write_text("well\n")
    options = {"sources": "@wells.txt", "repair_time": 4, "node_table": Path("nodes.csv")}
    network = krelnet.read("pipes.csv.gz", **options)
    summary = krelnet.risk(network).summary
    assert summary["version"] == krelnet.__version__
    assert summary["inputs"] == {
        "files": [
            {"name": name, "sha256": hashlib.sha256(Path(name).read_bytes()).hexdigest()}
            for name in ("pipes.csv.gz", "nodes.csv", "wells.txt")
        ],
        "options": options | {"node_table": "nodes.csv"},
        "changed": [],
    }
    changed = network.replace(p_fail=0.1).replace(sources=["a"])
    assert krelnet.risk(changed).summary["inputs"]["changed"] == ["p_fail", "sources"]


def test_rows_have_the_names_to_join_on(feeder, names):
    formula, markup = names
    for table in krelnet.risk(feeder, by="component"), krelnet.importance(feeder):
        (row,) = (row for row in table.rows if row.number == 2)
        assert (row.name, row.id, row.tail, row.head) == (f"{formula} (a -- b)", formula, "a", "b")
        assert row.label == f"{formula} (Aachen -- {formula})"
        assert row.label in str(table)
    assert krelnet.minimal_cuts(feeder).rows[0][-2:] == ((formula,), f"{formula} (Aachen -- {formula})")
    pair = krelnet.pairs(feeder.replace(sources=()), terminals=["a", "c"])
    assert (pair.rows[0][:2], pair.rows[0][-2:]) == (("a", "c"), ("Aachen", markup))
    assert "Aachen" in str(pair)


def test_units_are_those_of_the_stored_numbers(feeder):
    table = krelnet.risk(feeder)
    units = {"node": None, "demand": "GPM", "hours": "h/year", "frequency_upper": "1/year", "duration": "h"}
    assert units.items() <= table.units.items()
    assert table.units["not_served"] == table.rows[0].not_served_unit == "GPM h/year"
    assert table.rows[0].not_served == approx(10 * 8760 * 0.001)


def test_a_copy_keeps_its_declarations_out_of_its_fields(feeder):
    table = krelnet.risk(feeder)
    for copy in pickle.loads(pickle.dumps(table)), replace(table, rows=table.rows[:1]):
        assert copy.units == table.units
    assert list(asdict(table)) == ["study", "columns", "rows", "summary", "converged", "notes"]


def test_a_table_built_by_hand_is_written_too(tmp_path):
    pytest.importorskip("openpyxl")
    pytest.importorskip("plotly")
    for rows in [("a", 1.5, 1.0, 2.0), ("b", float("nan"), None, None), ("c", -3.0, -4.0, -2.0)], []:
        table = Table(study="mine", columns=("who", "x", "x_lower", "x_upper"), rows=rows)
        assert (len(table), bool(table)) == (len(rows), True)
        for suffix in ("csv", "json", "xlsx", "html"):
            table.write(tmp_path / f"out.{suffix}")
        assert ("1.5 ±33." in (tmp_path / "out.html").read_text(encoding="utf-8")) == bool(rows)
    with pytest.raises(InputError, match="has no network"):
        table.write(tmp_path / "out.geojson")


def test_a_data_frame_has_the_rows_and_the_units(feeder):
    pytest.importorskip("pandas")
    table = krelnet.risk(feeder.replace(repair_times=None))
    frame = table.to_pandas()
    assert (tuple(frame.columns), list(frame["node"])) == (table.columns, ["a", "b", "c", "d"])
    assert (frame["frequency"].dtype, frame.attrs["units"]["hours"]) == (float, "h/year")
    assert replace(table, rows=()).to_pandas().shape == (0, len(table.columns))


def test_a_notebook_shows_names_as_text_and_few_rows(feeder):
    shown = krelnet.risk(feeder)._repr_html_()
    assert "&lt;/script&gt;&lt;img" in shown
    assert "<img" not in shown
    assert "<td>Aachen</td><td>8.76 h</td>" in shown
    assert (
        Table(study="long", columns=("n",), rows=[(n,) for n in range(99)])._repr_html_().count("<td>") == 20
    )


@pytest.mark.parametrize("seed", range(12))
def test_odd_networks_give_whole_files(tmp_path, seed):
    """With loops, twins, stranded nodes, certain failures, groups, areas, and positions for some or none."""
    pytest.importorskip("openpyxl")
    pytest.importorskip("plotly")
    rng, nodes = random.Random(seed), ["s", "a", "b\n", "\ud800", "$c$"][: 2 + seed % 4]
    links = [
        (*rng.choices(nodes, k=2), rng.choice([0, 1, 0.5, 1e-18]), rng.random() < 0.2)
        for _ in range(seed % 6)
    ]
    network = krelnet.Instance(
        links,
        nodes=nodes,
        sources=["s"],
        terminals=nodes[1:],
        node_p_fail={"a": rng.choice([0, 0.1])},
        groups=[krelnet.Group("=g", 0.1, nodes=["a"])] * (seed % 2),
        areas={node: rng.choice("xy") for node in nodes[2:]},
        positions={node: (rng.choice([0.5, 1.5]), 0.5) for node in nodes[: seed % 3]},
        demands=rng.choice([None, 0, 2]),
        repair_times=rng.choice([None, 3]),
    )
    for study in krelnet.risk, krelnet.importance, krelnet.minimal_cuts, krelnet.pairs:
        table = study(network)
        for suffix in ("xlsx", "html", *["geojson"] * bool(network.positions)):
            table.write(tmp_path / f"out.{suffix}")
        data = re.search('id="data">(.*?)</script>', (tmp_path / "out.html").read_text(encoding="utf-8"))[1]
        assert json.loads(data)["sheets"][0]["count"] == len(table) == table._repr_html_().count("<tr>") - 1
