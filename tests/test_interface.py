"""The public interface is frozen: tests/stored/interface.txt may gain lines, and never lose one."""

import dataclasses
import inspect
import json
from fractions import Fraction
from pathlib import Path

import pytest

import krelnet
from krelnet.cli.main import COMMANDS
from krelnet.cli.main import krelnet as group
from krelnet.solving.methods import METHODS, PAIRINGS
from krelnet.solving.options import OPTIONS

STORED = Path(__file__).parent / "stored"
JSON_COMMANDS = [
    "solve",
    "inspect",
    "compare --methods cmc --samples 100 --repeats 2",
    "importance",
    "importance --cuts",
    "sweep --points 2",
    "sweep --scales 1,2",
    "pairs",
    "pairs --sources s",
    "mttf --repair-time 1",
    "plan --harden 10 --budget 1",
    "risk --sources s --repair-time 1",
    "risk --sources s --repair-time 1 --by component",
    *(f"hazard --sources s --damage DAMAGE --by {by}" for by in ("node", "event", "loss", "component")),
]


def parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f"{position}: " if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
        if not parameter.name.startswith("_"):
            yield f"{name}({place}{parameter.replace(annotation=parameter.empty)})"


def python_lines():
    for name in krelnet.__all__:
        value = getattr(krelnet, name)
        if name not in ("Formula", "Prepared"):  # only `encode` and `prepare` make them
            yield from parameters(name, value)
        if inspect.isclass(value):
            fields = (
                [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            )
            for member in {*fields, *vars(value)}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isroutine(found := getattr(value, member, None)) and callable(found):
                        yield from parameters(f"{name}.{member}", found)
    yield from (f"option {name}" for name in OPTIONS)
    yield from (f"method {name}" for name in METHODS | PAIRINGS)


def flag_lines():
    for name in COMMANDS:
        for parameter in group.get_command(None, name).params:
            yield from (f"krelnet {name} {flag}" for flag in parameter.opts)


def keys(data):
    if isinstance(data, list):
        yield from (f"[].{key}" for item in data for key in keys(item))
    for key, value in data.items() if isinstance(data, dict) else ():
        yield key
        if key not in ("details", "options", "units"):  # a method's own figures, the flags given, the columns
            yield from (f"{key}.{inner}".replace(".[]", "[]") for inner in keys(value))


def json_lines(cli, repository):
    for line in JSON_COMMANDS:
        command, *flags = (STORED / "damage.csv" if word == "DAMAGE" else word for word in line.split())
        status, out, err = cli(command, repository / "instances/bridge.txt", *flags, "--json")
        assert status == 0, err
        yield from (f"json of {line}: {key}" for key in keys(json.loads(out)))
    yield from (f"json of methods: {key}" for key in keys(json.loads(cli("methods", "--json").out)))


def test_the_interface_is_the_pinned_one(cli, repository):
    present = {*python_lines(), *flag_lines(), *json_lines(cli, repository)}
    pinned = set((STORED / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(pinned - present) == [], "this would break users' programs"
    assert sorted(present - pinned) == [], "pin what is new, once it is worth keeping for ever"


STORED_NETWORK = krelnet.Instance(
    [
        ("Zürich Nord", "b", "1e-18", False, "line 1"),
        ("b", "=SUM(A1)", Fraction(1, 3), True),
        ("b", "=SUM(A1)", 0.25),
        ("=SUM(A1)", 'say "d"', 0),
    ],
    terminals=['say "d"', "b"],
    sources=["Zürich Nord"],
    node_p_fail={"b": 0.01},
    nodes=["alone", "b"],
    labels={"b": "Bern"},
    positions={"b": (7.45, 46.95)},
)


@pytest.mark.parametrize("suffix", ["txt", "graphml", "json", "csv", "tsv"])
def test_stored_networks_open_whole(suffix):
    nodes = {"node_table": STORED / f"nodes.{suffix}"} if suffix.endswith("sv") else {}
    assert krelnet.read(STORED / f"network.{suffix}", **nodes) == STORED_NETWORK


@pytest.mark.parametrize("suffix", ["txt", "graphml", "json", "csv"])
def test_stored_links_that_never_fail(suffix):
    links = [("a", "b", 0.5), ("b", "c", 0), ("c", "d", 0)]
    file = STORED / f"switches.{suffix}"
    assert krelnet.read(file) == krelnet.Instance(links, never_fails=[False, True, False])
    assert [link.p_fail for link in krelnet.read(file, p_fail=0.25).links] == [0.25, 0, 0.25]


DESCRIBED = krelnet.Instance(
    [("a", "New Town", 0.5), ("New Town", "c", 0.25)],
    lengths=[12.5, 1e-05],
    fragilities=["steel tower", None],
    areas={"New Town": "feeder 1"},
    node_fragilities={"c": "kiosk"},
)


@pytest.mark.parametrize("suffix", ["txt", "graphml", "json", "csv"])
def test_stored_lengths_areas_and_fragility_classes(suffix):
    nodes = {"node_table": STORED / "described-nodes.csv"} if suffix == "csv" else {}
    instance = krelnet.read(STORED / f"described.{suffix}", **nodes)
    assert (instance, instance.notes) == (DESCRIBED, ())
