"""No line that a command prints, on the terminal or in a picture, claims more than its interval."""

import random
import re
from dataclasses import replace
from decimal import Decimal

import pytest

import krelnet
from krelnet.cli.main import COMMANDS
from krelnet.model.figures import Figure
from krelnet.model.table import Table
from krelnet.model.units import HOURS

WITHOUT_FIGURES = {"compile", "convert", "encode", "generate", "inspect", "methods"}
RUNS = [
    ("solve", "--method=gbas", "--epsilon=0.5"),
    ("mttf", "--method=crude", "--samples=200"),
    ("risk",),
    ("risk", "--by=component"),
    ("plan", "--harden=10", "--budget=1,2"),
    ("hazard", "--damage=storm.csv", "--years=10"),
    ("importance",),
    ("sweep", "--points=2"),
    ("pairs",),
    ("compare", "--methods=exact", "--repeats=1"),
]
# What follows from a figure, and so has to move with it.
FOLLOWERS = {"unreliability": ("hours", "duration", "not_served", "reliability")}
TOWN = krelnet.Instance(
    [("s", "a", 0.01), ("s", "b", 0.02), ("a", "b", 0.04), ("b", "c", 0.01)],
    sources=["s"],
    terminals=["a", "c"],
    repair_times=10,
    demands={"a": 3, "c": 1},
)


def test_every_command_is_covered():
    assert WITHOUT_FIGURES | {run[0] for run in RUNS} == set(COMMANDS)


def unsure(values, factor):
    """Give each figure a wide interval, and a point at `factor` times its value."""
    changed = {"converged": False, "guarantee": "certified"}
    for key in values:
        if key.endswith("lower") and values[key]:
            prefix = key.removesuffix("lower")
            name = prefix[:-1] or next(name for name in ("mttf", "unreliability") if name in values)
            value = values[name]
            changed |= {key: value / 1000, f"{prefix}upper": value * 1.01, name: value * factor}
            if prefix != "asai_":
                changed[f"{prefix}upper"] = value * 20
            changed |= {own: values[own] * factor for own in FOLLOWERS.get(name, ()) if values.get(own)}
    return {key: value for key, value in changed.items() if key in values}


def stopped_short(answer, factor):
    if not isinstance(answer, Table):
        return replace(answer, **unsure(vars(answer), factor))
    rows = [row._replace(**unsure(row._asdict(), factor)) for row in answer.rows]
    return replace(
        answer, rows=rows, summary=answer.summary | unsure(answer.summary, factor), converged=False
    )


@pytest.mark.parametrize("run", RUNS, ids=" ".join)
def test_no_line_depends_on_a_point_that_its_interval_leaves_open(cli, monkeypatch, tmp_path, run):
    """The command runs twice on one answer, with the same wide intervals and other points in them."""
    figure = pytest.importorskip("matplotlib.figure").Figure
    name, answers, factors, shown = run[0], {}, [], []
    module = {"solve": "krelnet.solving.solve", "mttf": "krelnet.repairable.lifetime"}
    real = getattr(krelnet, name)

    def study(*arguments, progress=None, **options):
        key = options.get("by")
        if key not in answers:
            answers[key] = real(*arguments, **options)
        answer = stopped_short(answers[key], factors[-1])
        if name in module:
            progress(answer)
        return answer

    class Line:
        def __init__(self, first): ...
        def __enter__(self):
            return shown.append

        def __exit__(self, *error): ...

    def savefig(self, *_, **__):
        shown.extend(text.get_text() for text in self.findobj(lambda part: hasattr(part, "get_text")))

    monkeypatch.setattr(f"{module.get(name, f'krelnet.studies.{name}')}.{name}", study)
    monkeypatch.setattr("krelnet.cli.answer.progress_line", Line)
    monkeypatch.setattr(figure, "savefig", savefig)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "storm.csv").write_text("event,link,p_fail\nstorm,1,0.01\nstorm,2,0.02\n")
    krelnet.write(TOWN, tmp_path / "town.txt")
    plot = () if name in module else ("--plot", tmp_path / "picture.svg")
    printed = []
    for factor in 0.5, 1.005:
        factors.append(factor)
        status, out, err = cli(name, tmp_path / "town.txt", *run[1:], "--seed=1", *plot)
        assert (status, len(shown) > 0) == (3, True), err
        printed.append(out.splitlines() + shown)
        shown.clear()
    assert printed[0] == printed[1]


def hours_of(text):
    number, unit = text.replace(",", "").split()
    return float(number) * dict(HOURS.scales)[unit]


def test_a_printed_margin_or_range_covers_the_interval():
    rng = random.Random(1)
    for _ in range(2000):
        value, spread = 10 ** rng.uniform(-9, 4), 10 ** rng.uniform(-6, 1)
        figure = Figure(value, value / (1 + spread * rng.random()), value * (1 + spread * rng.random()))
        if found := re.fullmatch(r"(.*) \(±(.*)%\)", text := figure.text(HOURS)):
            least, most = (hours_of(found[1]) * (1 + sign * float(found[2]) / 100) for sign in (-1, 1))
        else:
            least, most = map(hours_of, text.split(" to "))
        assert least <= figure.lower <= figure.upper <= most, text


def test_an_availability_has_only_the_digits_that_its_interval_fixes():
    rng = random.Random(1)
    for _ in range(2000):
        lack = 10 ** rng.uniform(-14, 0)
        lower, upper = 1 - lack, 1 - lack / (1 + 10 ** rng.uniform(-5, 3))
        ends = [Decimal(end[:-1]) for end in Figure(upper, lower, upper).availability_text().split(" to ")]
        rounding = Decimal(5).scaleb(ends[0].as_tuple().exponent - 1) * (len(ends) == 1)
        assert (
            ends[0] - rounding
            <= 100 * Decimal(repr(lower))
            <= 100 * Decimal(repr(upper))
            <= ends[-1] + rounding
        )
        assert ends[0] < 100


def test_a_grid_too_wide_to_eliminate_is_not_said_to_be_always_supplied():
    grid = krelnet.generate("grid", size=7, p_fail=0.3)
    fed = krelnet.Instance([("s", 1, 1e-5), *grid.links], sources=["s"])
    lines = str(krelnet.risk(fed, method="exact", memory_limit=1e-4)).splitlines()
    assert lines[:2] == ["SAIDI       5.255 min to 8,582 h a year", "ASAI        2.0% to 100.0%"]
