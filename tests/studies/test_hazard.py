"""`hazard` as a study: limits, resuming, workers, outputs and pictures."""

import json
import pickle
import shutil
from concurrent.futures import Executor, Future
from pathlib import Path

import pytest

import krelnet
from closeness import approx
from krelnet.hazards import stages
from krelnet.network.damage import Damage

TABLES = {name: f"{name}.csv" for name in ("intensities", "sites", "fragility", "events")}
COMMAND = ["hazard", "links.csv", "--node-table=nodes.csv", "--sources=hydro,gas", "--seed=1"]
COMMAND += [f"--{name}={file}" for name, file in TABLES.items()]


@pytest.fixture
def valley(repository, tmp_path, monkeypatch):
    """Many small tasks, and no enumeration, as for a large network."""
    shutil.copytree(repository / "instances/made-up-valley", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(stages, "_TASK_WORK", 1e6)
    monkeypatch.setattr(stages, "affordable_order", lambda question, events: 0)
    net = krelnet.read("links.csv", node_table="nodes.csv", sources="hydro,gas", p_fail=0)
    return lambda **options: krelnet.hazard(net, **TABLES | {"seed": 1, "epsilon": 0.2} | options)


class Pickling(Executor):
    """Runs each task as another machine would get it. After so many, it presses Ctrl-C."""

    def __init__(self, most=10**9):
        self.count, self.most = 0, most

    def submit(self, function, *arguments):
        if self.count == self.most:
            raise KeyboardInterrupt
        self.count, future = self.count + 1, Future()
        future.set_result(pickle.loads(pickle.dumps(function))(*arguments))
        return future


@pytest.mark.parametrize("by", ["node", "event"])
def test_a_seed_fixes_the_table_for_any_workers(valley, by):
    table = valley(by=by, jobs=1)
    assert table == valley(by=by, jobs=3) == valley(by=by, executor=Pickling())
    assert table.rows != valley(by=by, seed=2).rows


def test_kept_chances_give_the_same_table_and_spare_the_curves(valley, monkeypatch):
    calls, chances = [], Damage._chances
    monkeypatch.setattr(Damage, "_chances", lambda *given: calls.append(1) or chances(*given))
    kept = valley()
    assert len(calls) == 1
    monkeypatch.setattr("krelnet.network.damage._MOST_KEPT", 0)
    assert [row.rate for row in valley().rows] == approx([row.rate for row in kept.rows], rel=1e-9)
    assert len(calls) > 3


@pytest.mark.parametrize("text", ["from,to\na,b\n", "from,to,fragility\na,b,line\n"])
def test_reading_a_file_with_no_probabilities_names_the_remedy(tmp_path, text):
    (tmp_path / "links.csv").write_text(text)
    with pytest.raises(krelnet.InputError, match=r"links\.csv: .*krelnet\.hazard.* p_fail=0"):
        krelnet.read(tmp_path / "links.csv", sources="a")


def test_an_interrupted_study_is_valid_and_resumes_to_the_same_table(valley):
    whole, sharp = valley(executor=(everything := Pickling())), valley(epsilon=0.05, seed=5)
    with pytest.raises(krelnet.Interrupted) as stop:
        valley(executor=Pickling(everything.count - 1), jobs=1, results="r.jsonl")
    so_far = stop.value.result
    assert 0 < so_far.summary["samples"] < whole.summary["samples"]
    assert not so_far.converged
    for row, known in zip(so_far.rows, sharp.rows, strict=True):
        assert row.rate_lower <= known.rate <= row.rate_upper
    assert valley(executor=(rest := Pickling()), results="r.jsonl", seed=None) == whole
    assert 0 < rest.count < everything.count


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("intensities", "q1,s5,0.", "q1,s5,1."),
        ("fragility", "0.9,", "0.91,"),
        ("events", "q1,0.0", "q1,0.1"),
        ("sites", "s5,-29.88", "s5,-20"),
    ],
)
def test_a_results_file_is_refused_for_other_inputs(valley, file, old, new):
    valley(results="r.jsonl", epsilon=0.9)
    Path(TABLES[file]).write_text(Path(TABLES[file]).read_text().replace(old, new))
    with pytest.raises(krelnet.InputError, match="hazard_inputs was"):
        valley(results="r.jsonl", epsilon=0.9)


def test_the_stored_results_file_resumes(valley, repository):
    shutil.copy(repository / "tests/studies/results-version-1-hazard.jsonl", "r.jsonl")
    net = krelnet.Instance([("s", "a", 0), ("a", "b", 0)], sources=["s"])
    damage = [{"event": "e", "link": link, "p_fail": 0.5} for link in (1, 2)]
    table = krelnet.hazard(net, damage=damage, results="r.jsonl", executor=Pickling(0))
    assert [row.probability for row in table.rows] == [0.5, 0.75]


@pytest.mark.usefixtures("valley")
def test_a_time_limit_leaves_valid_intervals(cli):
    status, out, err = cli(*COMMAND, "--time-limit=1e-9", "--json")
    assert (status, "time limit" in err) == (3, True)
    assert {(row["probability_lower"], row["probability_upper"]) for row in json.loads(out)["rows"]} == {
        (0, 1)
    }


def test_rates_follow_from_the_years_or_are_empty(valley):
    bare, yearly = valley(events=None), valley(events=None, years=400)
    assert (bare.summary["yearly_loss"], bare.rows[0].rate, bare.rows[0].rate_upper) == (None, None, None)
    assert yearly.rows[0].rate == approx(bare.rows[0].probability * 40 / 400, rel=1e-12)
    row = valley(by="loss", levels="50%").rows[0]
    assert (row.level, row.return_period_lower) == (0.5, 1 / row.rate_upper)


def test_the_weight_decides_the_loss_and_sources_never_count():
    net = krelnet.Instance(
        [("s", node, 0) for node in "abc"],
        sources=["s"],
        demands={"s": 9, "a": 1, "b": 4},
        customers={"a": 1, "c": 9},
    )
    damage = [{"event": "e", "link": 1, "p_fail": 1}]
    losses = [
        krelnet.hazard(net, damage=damage, weight=w).summary["loss"] for w in (None, "customers", "nodes")
    ]
    assert losses == [0.2, 0.1, approx(1 / 3, rel=1e-12)]
    assert krelnet.hazard(net, damage=damage, terminals=["s", "a"]).summary["loss"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "area"}, "--by must be node, event, loss or component"),
        ({"levels": [0.5]}, "--levels is for --by loss"),
        ({"by": "loss", "levels": [2]}, "--levels"),
        ({"by": "loss", "levels": []}, "--levels is empty"),
        ({"weight": "customers"}, "have no customers"),
        ({"years": 0}, "--years must be a positive number"),
        ({"years": 10}, "leave out --years"),
        ({"samples": 10}, "hazard does not use --samples"),
        ({"damage": "events.csv"}, "give either --damage"),
        ({"fragility": None}, "give --fragility"),
        ({"sites": None}, "give the table of sites"),
        ({"damage_state": "slight"}, "--damage-state is for a model in NRML"),
    ],
)
def test_bad_options_are_refused(valley, options, message):
    with pytest.raises(krelnet.InputError, match=message):
        valley(**options)


@pytest.mark.usefixtures("valley")
@pytest.mark.parametrize("by", ["node", "component"])
def test_every_output_is_written(cli, by):
    pytest.importorskip("matplotlib")
    pytest.importorskip("openpyxl")
    outputs = [f"--output=out.{suffix}" for suffix in ("csv", "json", "xlsx", "geojson", "html")]
    status, _, err = cli(*COMMAND, f"--by={by}", "--epsilon=0.5", "--plot=out.svg", *outputs)
    assert (status, len(list(Path().glob("out.*")))) == (0, 6), err
    assert "How often a loss is exceeded" in Path("out.html").read_text(encoding="utf-8")
    files = json.loads(Path("out.json").read_text())["summary"]["inputs"]["files"]
    assert {file["name"] for file in files} == {"links.csv", "nodes.csv", *TABLES.values()}


@pytest.mark.usefixtures("valley")
def test_an_input_is_never_overwritten(cli):
    before = Path("events.csv").read_text()
    status, out, _ = cli(*COMMAND, "--epsilon=0.9", "-o", "events.csv")
    assert (status, out, Path("events.csv").read_text()) == (2, "", before)


def test_the_curve_is_drawn_within_its_band(valley):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    table = valley(by="loss", levels=[0.1, 0.5])
    ax = krelnet.plot_exceedance(table, ax=figure.add_subplot())
    assert list(ax.lines[0].get_ydata()) == [row.rate for row in table.rows]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {
        table.rows[0].rate_upper,
        table.rows[1].rate_lower,
    }
    with pytest.raises(krelnet.InputError, match="by loss, not by node"):
        krelnet.plot_exceedance(valley())


def test_the_title_gives_the_loss_as_a_range_of_percentages(valley):
    figure, table = pytest.importorskip("matplotlib.figure").Figure(), valley()
    ax = krelnet.plot_hazard(krelnet.read("links.csv", p_fail=0), table, ax=figure.add_subplot())
    lower, upper = (float(word[:-1]) / 100 for word in ax.get_title("left").split() if word.endswith("%"))
    assert lower <= table.summary["loss_lower"] < table.summary["loss_upper"] <= upper
