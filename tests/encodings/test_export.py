"""Exported files, read again by a parser of their own, counted by Ganak and compared with brute force."""

import random
import re
import subprocess
import sys
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from krelnet import Group, InputError, Instance
from krelnet.counting.counters.solvers import enumerated_weight
from krelnet.encodings.connectivity import connectivity
from krelnet.encodings.kernel import kernel_of
from krelnet.network.numbered import Network
from truth import PROBABILITIES, any_instance, brute_force, meshed_instance, random_instance, with_groups

pyganak = pytest.importorskip("pyganak")

DYADIC = [Fraction(p) for p in ("1/2", "1/4", "3/8", "13/16")]
RARE = [Fraction(p) for p in ("1/1000", "1/1000", "3/1000", "1/3000")]


def count_file(path):
    """Return the count, as a counter that follows the competition's format sees it."""
    shown, weights, clauses = [], {}, []
    for words in map(str.split, path.read_text(encoding="utf-8").splitlines()):
        if words[0] == "p":
            variables, clause_count = map(int, words[2:])
        elif words[:2] == ["c", "t"]:
            kind = words[2]
        elif words[:3] == ["c", "p", "weight"]:
            weights[int(words[3])] = Fraction(words[4])
        elif words[:3] == ["c", "p", "show"] or words[:2] == ["c", "ind"]:
            shown.append([int(word) for word in words[2:-1] if word != "show"])
        elif words[0] != "c":
            assert words[-1] == "0"
            clauses.append([int(word) for word in words[:-1]])
    (projection,) = shown
    assert projection
    assert len(clauses) == clause_count
    assert all(0 < abs(literal) <= variables for clause in clauses for literal in clause)
    assert kind == ("pwmc" if weights else "pmc")
    counter = pyganak.WeightedCounter() if weights else pyganak.Counter()
    counter.add_clauses(clauses)
    counter.set_sampling_set(projection)
    for literal, weight in weights.items():
        counter.set_lit_weight(literal, float(weight))
    return counter.count()


def bounds_by_the_comments(path):
    text, count = path.read_text(encoding="utf-8"), Fraction(count_file(path))
    factor, bits = re.search(r"^c u (?:is about v )?= (?:(\S+) \* )?count / 2\^(\d+)$", text, re.M).groups()
    v = Fraction(factor or 1) * count / 2 ** int(bits)
    stated = re.search(r"v / (\S+) <= u <= v \* (\S+)(?: \+ (\S+))?$", text, re.M)
    shrink, stretch, tail = (Fraction(x or 0) for x in stated.groups()) if stated else (1, 1, 0)
    return v / shrink, v * stretch + tail


@pytest.fixture
def file(tmp_path):
    return tmp_path / "formula.cnf"


@pytest.mark.parametrize("reduce", [False, True])
def test_figure_1_has_33_models_of_64(repository, file, reduce):
    formula = krelnet.encode(krelnet.read(repository / "instances/paredes-figure1.txt"), reduce=reduce)
    formula.write(file)
    assert (count_file(file), len(formula.counted)) == (33, 6)
    assert formula.unreliability(33) == 33 / 64
    assert formula.bounds(33) == (33 / 64, 33 / 64)


@pytest.mark.parametrize("reduce", [False, True])
def test_dyadic_gadgets_and_weights_are_exact(file, reduce):
    for seed in range(60):
        features = {"one_way": seed % 2, "failing_nodes": seed % 3 == 1, "sources": seed % 5 == 1}
        instance = random_instance(seed, links=7, probabilities=DYADIC, **features)
        krelnet.encode(instance, reduce=reduce).write(file, c_ind=seed % 4 == 0)
        assert bounds_by_the_comments(file) == (brute_force(instance),) * 2, seed
        instance = any_instance(seed)
        krelnet.encode(instance, encoding="weighted", reduce=reduce).write(file)
        assert count_file(file) == approx(float(brute_force(instance)), rel=1e-12), seed


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("encoding", ["gadget", "hits"])
def test_rounded_formulas_bound_u_within_epsilon(file, encoding, reduce):
    chances, counted = RARE if encoding == "hits" else PROBABILITIES, 0
    for seed in range(40):
        features = {"one_way": seed % 2, "failing_nodes": seed % 3 == 1, "sources": seed % 5 == 1}
        instance = random_instance(seed, links=6, probabilities=chances, **features)
        formula = krelnet.encode(instance, encoding=encoding, reduce=reduce, epsilon=0.2)
        if len(formula.counted) > 25:  # too slow to count exactly
            continue
        formula.write(file)
        (lower, upper), u, count = bounds_by_the_comments(file), brute_force(instance), count_file(file)
        assert lower <= u <= upper, seed
        assert formula.bounds(count) == approx((lower, min(upper, 1)), rel=1e-12)
        assert formula.unreliability(count) == approx(float(u), rel=0.2)
        counted += 1
    assert counted >= 20


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("encoding", ["gadget", "hits", "weighted"])
def test_a_group_is_one_more_component(file, encoding, reduce):
    chances, counted = RARE if encoding == "hits" else DYADIC, 0
    for seed in range(40):
        features = {"one_way": seed % 2, "failing_nodes": seed % 3 == 1, "sources": seed % 5 == 1}
        instance = with_groups(
            random_instance(seed, links=5, probabilities=chances, **features), seed, probabilities=chances
        )
        formula = krelnet.encode(
            instance, encoding=encoding, reduce=reduce, epsilon=0.2 if encoding == "hits" else None
        )
        if len(formula.counted) <= 25:
            formula.write(file)
            (lower, upper), u = formula.bounds(count_file(file)), float(brute_force(instance))
            assert lower * (1 - 1e-12) <= u <= upper * (1 + 1e-12), seed
            assert upper <= lower * (1.2 if encoding == "hits" else 1), seed
            counted += 1
    assert counted >= 20


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("encoding", ["gadget", "hits", "weighted"])
def test_the_comments_name_a_group(repository, file, encoding, reduce):
    bridge = krelnet.read(repository / "instances/bridge.txt", p_fail="1e-3")
    grouped = bridge.replace(groups=[Group("duct7", "1e-4", links=[1, 2])])
    krelnet.encode(grouped, encoding=encoding, reduce=reduce).write(file)
    assert re.search(r"^c (variables?|prefix) .*: group duct7", file.read_text(), re.M)


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("encoding", ["gadget", "hits", "weighted"])
def test_focusing_loses_nothing_unaccounted(file, encoding, reduce):
    chances, smaller = [Fraction(1, 2**bits) for bits in ((7, 7, 9) if encoding == "hits" else (3, 4, 6))], 0
    for seed in range(24):
        features = {"one_way": seed % 2, "failing_nodes": seed % 3 == 1, "probabilities": chances}
        instance = meshed_instance(seed, nodes=5, links=8, **features)
        instance = with_groups(instance, seed, count=2, probabilities=chances) if seed % 3 == 2 else instance
        options = {"encoding": encoding, "reduce": reduce, "epsilon": 0.3}
        formula = krelnet.encode(instance, focus=True, **options)
        if len(formula.counted) <= 25:
            formula.write(file)
            u, count = float(brute_force(instance)), count_file(file)
            lower, upper = formula.bounds(count) if encoding == "weighted" else bounds_by_the_comments(file)
            assert lower * (1 - 1e-12) <= u <= upper * (1 + 1e-12), seed
            assert formula.unreliability(count) == approx(u, rel=0.3)
            smaller += "taken as working" in file.read_text() and formula.unreliability(count) < u
    assert smaller >= 5


@pytest.mark.parametrize("encoding", ["gadget", "hits", "weighted"])
def test_a_large_grid_is_focused_on_its_corners(cli, file, tmp_path, encoding):
    cli("generate", "grid", "--size", 40, "--p-fail", "2^-9", "-o", tmp_path / "grid.txt")
    cli("encode", tmp_path / "grid.txt", "--focus", "--epsilon", 0.1, "--encoding", encoding, "-o", file)
    tail = float(re.search(r"They add at most (\S+) to u", file.read_text())[1])
    lower, upper = (
        (count_file(file), count_file(file) + tail)
        if encoding == "weighted"
        else bounds_by_the_comments(file)
    )
    assert lower <= 7.6592406e-6 <= upper <= 1.1 * lower  # as for the 6x6 grid, to these digits
    assert len(file.read_text().splitlines()) < 500


@pytest.mark.parametrize("encoding", ["gadget", "hits", "weighted"])
def test_the_largest_grid_of_the_paper_has_a_small_formula(encoding):
    grid = krelnet.generate("grid", size=100, terminals="all", p_fail="2^-9")
    assert len(krelnet.encode(grid, encoding=encoding, epsilon=0.1, focus=True).clauses) < 20_000


def test_a_kernel_of_one_way_links_is_small_and_fails_as_it_should():
    shrunk = 0
    for seed in range(60):
        rng, size = random.Random(seed), 6
        ends = [(x, x + step) for x in range(size**2) for step in (1, size) if x + step < size**2]
        ends += [(b, a) for a, b in rng.sample(ends, seed % 4 * 4)]
        kept = rng.sample([at for at, (a, b) in enumerate(ends) if a < 2 or b > size**2 - 3], 6)
        links = [(a, b, Fraction(at in kept, 3), True) for at, (a, b) in enumerate(ends)]
        instance = Instance(links, terminals=[0, size**2 - 1, *rng.sample(range(1, 30), seed % 2)])
        network = Network.of(instance.replace(p_fail=Fraction(1, 3)))
        kernel = kernel_of(network, network.link_component[kept])
        plain = connectivity(kernel)
        weight = enumerated_weight(plain.clauses, [(1 / 3, 2 / 3)] * len(plain.components))
        assert weight == approx(float(brute_force(instance)), rel=1e-12), seed
        shrunk += kernel.link_count < len(links) / 2
    assert shrunk > 40


def test_weights_with_no_decimal_stay_fractions_without_focus(cli, repository):
    outcome = cli("encode", repository / "instances/bridge.txt", "--encoding", "weighted", "--p-fail", "1/3")
    assert {"c u = the weighted count", "c p weight 1 2/3 0", "c p weight -1 1/3 0"} <= set(
        outcome.out.split("\n")
    )
    assert "--focus writes decimals" in outcome.err


def test_weights_with_no_decimal_are_rounded_within_the_stated_bound(file):
    p = Fraction(1, 3 * 10**40)
    twins = Instance([("a", "b", p), ("a", "b", 1 - p)], terminals="all")
    krelnet.encode(twins, encoding="weighted", reduce=False, focus=True).write(file)
    written = {int(x): Fraction(w) for x, w in re.findall(r"c p weight (\S+) (0\.\d+) 0", file.read_text())}
    stated = float(re.search(r"u <= v \* (\S+)$", file.read_text(), re.M)[1])
    exact = {1: 1 - p, -1: p, 2: p, -2: 1 - p}
    assert all(abs(written[x] / weight - 1) < (stated - 1) / 1e12 for x, weight in exact.items())
    assert "Nothing is left out" in file.read_text()


@pytest.mark.parametrize("p_fail", ["0.05", "0.3"])
def test_hits_stay_right_where_many_fall(file, p_fail):
    triangle = Instance([("a", "b", p_fail), ("b", "c", p_fail), ("a", "c", p_fail)], terminals="all")
    krelnet.encode(triangle, encoding="hits", epsilon=0.02).write(file)
    lower, upper = bounds_by_the_comments(file)
    assert lower <= brute_force(triangle) <= upper <= lower * 1.02


@pytest.mark.parametrize(
    ("name", "instance", "flags"),
    [
        ("figure1-gadget", "paredes-figure1", "--no-reduce"),
        ("bridge-gadget", "bridge", "--epsilon 0.1"),
        ("bridge-hits", "bridge", "--encoding hits --p-fail 0.001"),
        ("bridge-weighted", "bridge", "--encoding weighted"),
    ],
)
def test_the_examples_are_what_encode_writes(cli, repository, name, instance, flags):
    outcome = cli("encode", repository / f"instances/{instance}.txt", *flags.split())
    assert outcome.out == (repository / f"encodings/{name}.cnf").read_text()


def test_attributes_match_the_file(file):
    formula = krelnet.encode(Instance([("a", "b", "1e-18")], terminals="all"), encoding="weighted")
    assert formula.weights == {1: 1 - Fraction("1e-18"), -1: Fraction("1e-18")}
    formula.clauses[0].append(99)
    formula.write(file)
    assert file.read_text().endswith("".join(" ".join(map(str, c)) + " 0\n" for c in formula.clauses))
    assert f"p cnf {formula.variables} " in file.read_text()
    assert count_file(file) == approx(1e-18, rel=1e-12)


@pytest.mark.parametrize("encoding", ["gadget", "hits", "weighted"])
def test_names_cannot_add_lines(file, encoding):
    odd = "é\n1 0\rc p show 1 0\u2028-1 0"
    instance = Instance([(odd, "b", "1/1024"), (odd, "b", "1/1024")], terminals="all")
    formula = krelnet.encode(instance, encoding=encoding)
    formula.write(file)
    assert formula.unreliability(count_file(file)) == approx(2**-20, rel=0.01)
    assert "link 2 [é\\n1 0" in file.read_text(encoding="utf-8")


def test_a_count_beyond_floats_is_turned_into_u():
    formula = krelnet.encode(krelnet.generate("grid", size=15, p_fail="1/8"), reduce=False)
    assert formula.unreliability(2 ** (len(formula.counted) - 4)) == 1 / 16


def test_a_long_chain_has_short_weights():
    chain = Instance([(node, node + 1, "1e-7") for node in range(3000)], terminals=[0, 3000])
    weight = krelnet.encode(chain, encoding="weighted").weights[-1]
    assert weight == approx(1 - (1 - Fraction("1e-7")) ** 3000, rel=1e-12)
    assert weight.denominator < 10**25


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--encoding gadgets", "one of gadget, hits, weighted"),
        ("--epsilon 1", "--epsilon must be"),
        ("--epsilon nan", "--epsilon must be"),
        ("--encoding weighted --epsilon 0.1", "does not use --epsilon"),
        ("--encoding weighted --c-ind", "together with weights"),
        ("--encoding hits --p-fail 1e-200", "too small for hits"),
    ],
)
def test_a_bad_request_leaves_the_old_file(cli, repository, file, flags, cause):
    file.write_text("old")
    outcome = cli("encode", repository / "instances/bridge.txt", "-o", file, *flags.split())
    assert (outcome.status, file.read_text()) == (2, "old")
    assert cause in outcome.err


@pytest.mark.parametrize("count", [-1, float("nan"), float("inf"), "33"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match="a count is"):
        krelnet.encode(Instance([("a", "b", 0.5)], terminals="all")).unreliability(count)


def test_a_failed_write_leaves_the_old_file_whole(repository, file):
    file.write_text("old")
    script = (
        "import resource, sys; from krelnet.cli.main import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)); sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-B", "-c", script, "encode", repository / "instances/grid10.txt", "-o", file]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, file.read_text(), list(file.parent.iterdir())) == (2, "old", [file])
    assert "cannot write the file" in run.stderr


@pytest.mark.parametrize(("encoding", "p_fail"), [("gadget", "2^-900"), ("hits", "1/2")])
def test_a_huge_formula_is_refused(encoding, p_fail):
    with pytest.raises(InputError, match="over the limit of 3,000,000"):
        krelnet.encode(krelnet.generate("grid", size=32, p_fail=p_fail), encoding=encoding, reduce=False)


def test_encoding_loads_no_solver_and_no_compiler(repository, file):
    script = (
        "import sys; from krelnet.cli.main import main; assert main(sys.argv[1:]) == 0;"
        "assert not {'numba', 'pysat', 'pyapproxmc', 'pyganak', 'scipy'} & set(sys.modules)"
    )
    words = ["encode", repository / "instances/surfnet.txt", "--encoding", "hits", "-o", file]
    subprocess.run([sys.executable, "-c", script, *words], check=True)
