import re
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from krelnet.formats.families import examples
from truth import brute_force

REAL = ["ieee14", "ieee57", "ieee118", "ieee300", "abilene", "geant2012", "surfnet"]
NAMES = ["paredes-figure1", "bridge", "dodecahedron", "grid10", "rbts2", *REAL]
# By Graphillion, and the last by RePyability.
SNDLIB = {"polska": 0.000215142875886, "nobel-eu": 0.001608264412946, "germany50": 1.001006031997e-06}


def stated(name):
    return re.match(r"c .*: u = (\S+)\n", examples()[name].read_text(encoding="utf-8"))[1]


def test_every_file_is_listed_here():
    assert sorted(examples()) == sorted(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_file_has_its_stated_value(name):
    result = krelnet.solve(krelnet.read(examples()[name]), method="exact")
    assert result.unreliability == approx(float(Fraction(stated(name))), rel=1e-11)


@pytest.mark.parametrize("name", ["paredes-figure1", "bridge"])
def test_the_smallest_by_brute_force(name):
    assert brute_force(krelnet.generate(name)) == Fraction(stated(name))


@pytest.mark.parametrize("name", NAMES)
def test_the_readme_agrees_with_the_file(name, repository):
    instance = krelnet.read(examples()[name])
    readme = (repository / "instances" / "README.md").read_text(encoding="utf-8")
    cells = re.search(rf"^\| {name}\.txt \| (.*) \|$", readme, re.MULTILINE)[1].split(" | ")
    assert [cells[0], cells[1], cells[4]] == [
        str(len(instance.nodes)),
        str(len(instance.links)),
        stated(name),
    ]


@pytest.mark.parametrize("name", REAL)
def test_credit_travels_with_the_data(name, cli):
    assert "CC BY 4.0" in examples()[name].read_text(encoding="utf-8")
    assert "CC BY 4.0" in cli("generate", name).out


@pytest.mark.parametrize("name", SNDLIB)
def test_sndlibs_networks_are_built_on_demand_with_their_terms(name, cli, tmp_path):
    instance = krelnet.generate(name)
    assert krelnet.solve(instance, method="exact").unreliability == approx(SNDLIB[name], rel=1e-11)
    assert "ZIB Academic License" in instance.notes[0]
    assert "ZIB Academic License" in cli("generate", name).out
    assert "ZIB Academic License" in cli("generate", name, "-o", tmp_path / "net.json").err


def test_a_backbone_has_cities_and_coordinates():
    germany = krelnet.generate("germany50", terminals=["Berlin", "Aachen"])
    assert [germany.labels[node] for node in germany.terminals] == ["Berlin", "Aachen"]
    assert germany.positions["1"] == (6.04, 50.76)
    assert len(germany.positions) == 50
