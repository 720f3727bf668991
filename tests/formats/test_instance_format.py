import subprocess
import sys
from fractions import Fraction

import pytest

import krelnet
from krelnet import Instance, Link
from krelnet.formats import instance_text

PUBLISHED = "p g\nT 1 4\ne 1 2 0.5\ne 1 3 0.625\ne 2 4 0.5\ne 3 4 0.5\n"


def test_probabilities_are_of_working_and_a_plain_file_is_written_back_as_it_was(read):
    instance = read('c "c" lines are comments\n' + PUBLISHED)
    assert [link.p_fail for link in instance.links] == [0.5, 0.375, 0.5, 0.5]
    assert instance.terminals == ("1", "4")
    assert instance_text.to_text(instance) == PUBLISHED


def test_every_kind_of_line(samples):
    instance = krelnet.read(samples / "ring.txt")
    assert instance.links == (
        Link("Zürich", "Genève", Fraction(1, 100), name="L1"),
        Link("Genève", "New Town", Fraction(1, 40)),
        Link("Zürich", "Bern", Fraction(1, 3)),
        Link("Bern", "New Town", Fraction(1, 10**18), one_way=True),
    )
    assert instance.terminals == ("Genève", "New Town")
    assert instance.node_p_fail == {"Bern": Fraction(1, 1000)}
    assert instance.positions == {"Bern": (7.4, 46.9)}


@pytest.mark.parametrize(
    "text",
    [
        PUBLISHED.replace("T 1 4", "T 1\nT 4"),
        PUBLISHED.replace("p g\n", ""),
        PUBLISHED.replace("p g", "c-----\n# remark\np g 4 4"),
        PUBLISHED.replace(" ", " \t "),
        PUBLISHED.replace("0.625", "5/8 c the weak one"),
        PUBLISHED.replace("0.625", "0,625 # the weak one"),
        PUBLISHED.replace("0.625", "62.5%"),
        PUBLISHED.rstrip(),
        PUBLISHED + "c @author nobody\nc @label 9 gone\nc @nodes 9\n",
    ],
)
def test_other_spellings(read, text):
    assert read(text) == read(PUBLISHED)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("T Berne", "terminal 'Berne' is not a node of the network; did you mean 'Bern'?"),
        ("S basle", "source 'basle' is not a node of the network; did you mean 'Basel'?"),
        ("T all", "give --terminals all"),
        ("e a b 1.5", "1.5 is outside [0, 1]"),
        ("e a b -0.1", "-0.1 is outside [0, 1]"),
        ("e a b 99", "write 99%"),
        ("e a b NaN", "'NaN' is not a number"),
        ("e a b 1/0", "'1/0' is not a number"),
        ("e a b 1e-999", "within 1e-300"),
        ("e a b", "cut short; write 'e U V UP'"),
        ("v a", "cut short; write 'v NAME UP'"),
        ("e New Town b 0.5", "double quotes"),
        ('e "New Town b 0.5', "close it"),
        ("v Bern 0.5", "another probability"),
        ("p cnf 3 4", "a network's is 'p g'"),
        ("x a b 0.5", "a line starts with"),
    ],
)
def test_bad_input_exits_2_with_file_line_and_cause(cli, saved, line, cause):
    path = saved(f"p g\nv Bern 0.9\ne Bern Basel 0.5\n\n{line}\ne Basel Chur 0.5\n")
    status, out, err = cli("solve", path)
    assert (status, out) == (2, "")
    assert err.startswith(f"error: {path}, line 5: ")
    assert cause in err


def test_no_terminals(cli, saved):
    path = saved("p g\ne a b 0.5\n")
    status, _, err = cli("solve", path)
    assert status == 2
    assert f"{path}: no terminals" in err


def test_a_faulty_annotation_and_a_cut_number_get_notes(read):
    assert "line 1" in read("c @position of the pumps\n" + PUBLISHED).notes[0]
    assert "check that the file is whole" in read("p g\ne a b 0.999\ne b c 0.9").notes[0]
    assert read("p g\ne a b 0.999\ne b c 0.9\n").notes == ()


def test_the_nearest_name_is_found_among_many():
    links = [(f"bus{i}", f"bus{i + 1}", 0.5) for i in range(12_000)] + [("bus0", "Substation", 0.5)]
    with pytest.raises(krelnet.InputError, match="did you mean 'Substation'"):
        Instance(links, terminals=["Subsation"])


def test_reading_loads_no_heavy_library(samples):
    script = (
        "import sys, krelnet\n"
        "for file in sys.argv[1:]: krelnet.read(file, p_fail=0.5)\n"
        "print({'numpy', 'numba', 'networkx', 'scipy', 'openpyxl'} & set(sys.modules))"
    )
    # Substation data needs the union-find, which is built on NumPy.
    files = [file for file in samples.glob("ring*") if file.name != "ring-35.raw"]
    files += [samples / "tools" / "pypsa", samples / "tools" / "pandapower.json.gz"]
    run = subprocess.run([sys.executable, "-c", script, *files], capture_output=True, text=True)
    assert run.stdout == "set()\n", run.stderr
