"""Imports point one way, and heavy ones wait until they are needed."""

import ast
import re
import subprocess
import sys

import pytest

# A part may import from its own layer's earlier parts and from all layers below.
LAYERS = [
    ["model", "runtime", "graph", "network"],
    ["formats"],
    ["engines", "encodings", "counting", "repairable"],
    ["solving", "supply", "hazards", "planning"],
    ["studies", "reports"],
    ["cli", "__main__"],
]
ORDER = [part for layer in LAYERS for part in layer]
OFFER = re.compile(r"Other(?:s| packages)(?: may)? use(.*?)(?:\n\n|$)", re.DOTALL)


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.removeprefix("krelnet.") for name in names if name.startswith("krelnet."))


def imported_parts(file):
    return {name.split(".")[0] for name in imported_names(file)}


def test_imports_point_one_way(repository):
    package, edges = repository / "krelnet", set()
    for file in package.rglob("*.py"):
        part = file.relative_to(package).parts[0].removesuffix(".py")
        edges |= {
            (part, other) for other in imported_parts(file) if part != "__init__" and other != "__version__"
        }
    assert {part for part, _ in edges} >= set(ORDER)
    assert [(part, other) for part, other in edges if ORDER.index(other) > ORDER.index(part)] == []
    stopping_rules = (package / "engines/stopping").rglob("*.py")
    assert {part for file in stopping_rules for part in imported_parts(file)} == {
        "engines",
        "model",
        "runtime",
    }


def owner(name):
    """The package that a dotted name belongs to. Each engine is one of its own."""
    return re.match(r"(engines\.)?\w+", name)[0]


def test_packages_use_only_what_the_others_offer(repository):
    """To offer a module, name it in its package's docstring, after "Others use"."""
    package, used = repository / "krelnet", set()
    for file in package.glob("*/**/*.py"):
        importer = owner(".".join(file.relative_to(package).parts))
        used |= {name for name in imported_names(file) if owner(name) not in (importer, "__version__")}
    offered = []
    for name in set(map(owner, used)):
        text = package.joinpath(*name.split("."), "__init__.py").read_text(encoding="utf-8")
        sentence = "".join(OFFER.findall(ast.get_docstring(ast.parse(text))))
        offered += [f"{name}."] if sentence.startswith(" every module") else []
        offered += [f"{name}.{module}." for module in re.findall(r"`([\w.]+)`", sentence)]
    assert len(used) > 100
    assert sorted(name for name in used if not f"{name}.".startswith(tuple(offered))) == []


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy", "numba", "scipy", "networkx", "rich"}),
        (["solve", "--help"], {"numba", "scipy", "networkx", "rich"}),
        (["encode", "instances/bridge.txt"], {"numba", "scipy", "networkx", "pyapproxmc"}),
        (
            ["solve", "instances/ieee57.txt"],
            {"scipy.special", "scipy.stats", "networkx", "pysat", "matplotlib"},
        ),
    ],
)
def test_a_command_loads_only_what_it_needs(repository, words, unwanted):
    script = (
        "import sys; from krelnet.cli.main import main; assert not main(sys.argv[1:]); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *words], cwd=repository, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert not unwanted & set(done.stdout.splitlines()[-1].split())
