"""`--counter`: other programs, well behaved or not, and the formats that they answer in."""

import json
import random
import shlex
import sys
import tempfile
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from krelnet.counting.counters.competition import read_answer
from krelnet.model.errors import WorkerError
from krelnet.runtime.run import Clock
from processes import is_running, wait_until

U = 0.02152  # of instances/bridge.txt

GANAK = """
import pyganak
lines = [line.split() for line in open(sys.argv[-1])]
weights = {int(line[3]): float(line[4]) for line in lines if line[:3] == ["c", "p", "weight"]}
counter = pyganak.WeightedCounter() if weights else pyganak.Counter()
counter.add_clauses([list(map(int, line[:-1])) for line in lines if line[0] not in "cp"])
counter.set_sampling_set(next(list(map(int, line[3:-1])) for line in lines if line[:3] == ["c", "p", "show"]))
for literal, weight in weights.items():
    counter.set_lit_weight(literal, weight)
count = counter.count()
with open(__file__ + ".calls", "a") as calls:
    print(*sys.argv[1:], file=calls)
"""
EXACT = "print(f'c s exact double float {count:g}' if weights else f'c s exact arb int {count}')"


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Make a command of Python source. No run may leave a file behind."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    def command(source, *flags):
        if "pyganak" in source:
            pytest.importorskip("pyganak")
        (tmp_path / "my counter.py").write_text("import os, sys\n" + source)
        return shlex.join([sys.executable, str(tmp_path / "my counter.py"), *flags])

    yield command
    assert not list(scratch.iterdir())


@pytest.fixture
def solve(cli, repository):
    def run(command, *flags):
        bridge = repository / "instances/bridge.txt"
        return cli(
            "solve", bridge, "--method", "krelnet", "--counter", command, "--seed", 1, "--json", *flags
        )

    return run


def calls(folder):
    return (folder / "my counter.py.calls").read_text().splitlines()


@pytest.mark.parametrize(
    ("encoding", "p_fail"), [(None, "0.1"), ("gadget", "1/4"), ("hits", "1e-3"), ("weighted", "1/30")]
)
def test_an_exact_counter_gives_a_certain_interval(program, tmp_path, encoding, p_fail):
    grid = krelnet.generate("grid", size=2, terminals="all", p_fail=p_fail)
    instance = grid.replace(links=[*grid.links, grid.links[0]._replace(head=grid.nodes[3])])
    u = krelnet.solve(instance, method="exact").unreliability
    result = krelnet.solve(
        instance, method="krelnet", encoding=encoding, counter=program(GANAK + EXACT), seed=1
    )
    assert result.converged
    assert result.guarantee != "pac"
    assert u / 1.1 <= result.lower <= u * (1 + 1e-12)
    assert u * (1 - 1e-12) <= result.upper <= u * 1.3
    assert result.details["counts"] == len(calls(tmp_path)) == 1


def test_a_program_counts_the_corners_of_a_large_grid_apart(program, tmp_path):
    grid = krelnet.generate("grid", size=12, p_fail="0.1")
    result = krelnet.solve(
        grid, method="krelnet", encoding="weighted", counter=program(GANAK + EXACT), seed=1
    )
    assert result.lower <= 0.02434 <= result.upper
    assert result.unreliability == approx(0.02434, rel=0.02)
    assert result.details["counts"] == len(calls(tmp_path)) == 2


@pytest.mark.parametrize("refusal", ["weights and sys.exit('no weights')", "count = 1 if weights else count"])
def test_a_program_that_takes_no_weights_gets_a_formula_without(program, solve, tmp_path, refusal):
    result = json.loads(solve(program(f"{GANAK}{refusal}\n{EXACT}"), "--p-fail", "1/2").out)
    assert result["lower"] <= 0.5 <= result["upper"] < 0.5001
    assert result["details"]["counts"] == len(calls(tmp_path)) == 2
    assert "without weights" in result["notes"][0]


def test_one_model_is_not_taken_for_a_weight_of_1(program):
    twins = krelnet.Instance([("a", "b", "0.5"), ("a", "b", "0.999999999")], terminals="all")
    command = program("print('c s exact double float 1')")
    with pytest.raises(WorkerError, match="with their weights"):
        krelnet.solve(twins, method="krelnet", encoding="weighted", reduce=False, counter=command, seed=1)


def test_a_count_printed_with_six_digits_is_not_called_exact(program, solve):
    result = json.loads(solve(program(GANAK + EXACT), "--encoding", "weighted", "--p-fail", "1/3").out)
    assert result["guarantee"] == "certified"
    assert result["lower"] <= 59 / 243 <= result["upper"] <= result["lower"] * 1.0001


def test_the_tolerance_is_passed_where_the_command_asks_for_it(program, solve, tmp_path):
    command = program(GANAK + "print('s mc', count)", "-e={epsilon}", "{delta}", "{seed}")
    result = json.loads(
        solve(command, "--p-fail", "1/4", "--encoding", "gadget", "--epsilon", 0.1, "--delta", 0.05).out
    )
    epsilon, delta, seed, _ = calls(tmp_path)[0].removeprefix("-e=").split(maxsplit=3)
    assert (result["guarantee"], result["converged"]) == ("pac", True)
    assert (float(epsilon) < 0.1, float(delta), seed.isdigit()) == (True, 0.05, True)
    assert result["upper"] == approx(result["unreliability"] * (1 + float(epsilon)))


def test_a_counter_may_repeat_its_tolerance_in_six_digits(program, solve):
    echo = "print('c s pac guarantees epsilon: %g delta: %g' % tuple(map(float, sys.argv[1:3])))"
    command = program(f"{GANAK}{echo}; print('c s approx arb int', count)", "{epsilon}", "{delta}")
    flags = "--p-fail", "1/4", "--encoding", "gadget", "--no-reduce", "--delta", 2 / 30
    result = json.loads(solve(command, *flags).out)
    assert (result["guarantee"], result["converged"], result["notes"]) == ("pac", True, [])


@pytest.mark.parametrize(
    ("stated", "flags", "guarantee", "converged"),
    [
        ("", [], "pac", True),
        ("", ["--epsilon", 0.1], "pac", False),
        ("", ["--epsilon", 0.1, "--delta", 0.1], "certified", False),
        ("c s pac guarantees epsilon: 0.05 delta: 0.1", ["--epsilon", 0.1, "--delta", 0.1], "pac", True),
    ],
)
def test_no_more_is_claimed_than_an_approximate_counter_gives(
    program, solve, stated, flags, guarantee, converged
):
    command = program(GANAK + f"print({stated!r}); print('c s approx arb int', count); sys.exit(10)")
    result = json.loads(solve(command, "--p-fail", "1/4", "--encoding", "gadget", *flags).out)
    assert (result["guarantee"], result["converged"]) == (guarantee, converged)
    assert any("assumed" in note for note in result["notes"]) == (not stated)
    assert converged or any("{epsilon}" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("no-such-counter -v", "not found"),
        ("a\0", "must name"),
        ("a 'b", "no closing quotation"),
        (".", "not found"),
    ],
)
def test_a_bad_command_is_refused(solve, command, cause):
    outcome = solve(command)
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_a_file_that_cannot_run_is_refused(solve, tmp_path):
    (tmp_path / "data").write_bytes(b"\0\1")
    (tmp_path / "data").chmod(0o755)
    outcome = solve(shlex.quote(str(tmp_path / "data")))
    assert (outcome.status, "cannot start" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (
            "print('c s exact arb int 9'); sys.exit('bad \\x1b[2Jfile')",
            "(exit status 1); its last line was: bad \\x1b[2J",
        ),
        ("os.kill(os.getpid(), 9)", "lack of memory"),
        ("os.write(1, b'\\xff chatter\\n' * 99999); sys.stdin.read()", "printed no count"),
        ("print('c s exact arb int', 10**99)", "contradicts"),
        ("print('s UNSATISFIABLE')", "contradicts"),
        ("print('c s type mc'); print('c s exact arb int 9')", "a projected count"),
    ],
)
def test_a_crash_or_a_false_answer_is_a_clear_error(program, solve, source, cause):
    outcome = solve(program(source))
    assert (outcome.status, outcome.out) == (1, "")
    assert cause in outcome.err


@pytest.mark.parametrize("hangs", [False, True])
def test_a_program_and_its_children_end_with_the_run(program, solve, tmp_path, monkeypatch, hangs):
    source = f"""
import subprocess
child = subprocess.Popen(["sleep", "120"])
open(f"{tmp_path}/{{os.getpid()}}-{{child.pid}}.pids", "w")
{hangs} and child.wait()
"""
    late = property(lambda clock: 100.0 * (hangs and any(tmp_path.glob("*.pids"))))
    monkeypatch.setattr(Clock, "seconds", late)
    outcome = solve(program(source), "--encoding", "weighted", "--time-limit", 50)
    assert outcome.status == (3 if hangs else 1)
    assert not hangs or 0 < json.loads(outcome.out)["lower"] <= U <= json.loads(outcome.out)["upper"]
    (started,) = tmp_path.glob("*.pids")
    wait_until(lambda: not any(is_running(int(pid)) for pid in started.stem.split("-")))


@pytest.mark.parametrize(
    ("text", "value", "print_error", "guarantee"),
    [
        ("s SATISFIABLE|c s type pmc |c s log10-estimate 1.5|c s exact arb int 33", 33, 0, (0, 0)),
        (
            "c o exact arb int 1|c s exact arb frac 41/100|c s pac guarantees epsilon: 0 delta: 0",
            "0.41",
            0,
            (0, 0),
        ),
        ("c s exact arb float 1.8627e-09|c s exact arb float 1.8627e-09", "1.8627e-9", "1e-5", (0, 0)),
        ("c s exact double prec-sci 1.2345678901234567E+30", "1.2345678901234567e30", "1e-11", (0, 0)),
        ("c s exact arb int 7|c s pac guarantees epsilon: 0 delta: 0.05", 7, 0, (0, 0.05)),
        ("s mc 12\r", 12, 0, None),
        ("s UNSATISFIABLE|s mc 0", 0, 0, (0, 0)),
        pytest.param("c s approx arb int 1" + "0" * 5000, 10**5000, 0, None, id="long"),
    ],
)
def test_answers_are_read(text, value, print_error, guarantee):
    assert read_answer(text.split("|"), "pmc") == (Fraction(value), Fraction(print_error), guarantee)


@pytest.mark.parametrize(
    "text",
    [
        *(f"c s exact arb int {word}" for word in ("-1", "nan", "inf", "1/0", "1e999999999", "3 4", "٣", "")),
        "c s log10-estimate 3",
        "c s exact arb int 3|c s exact arb int 4",
        "s UNSATISFIABLE|c s exact arb int 3",
        "s mc 3|c s pac guarantees epsilon: 1e999 delta: 0.1",
        "s mc 3|c s pac guarantees epsilon: -1 delta: 0.1",
    ],
)
def test_what_is_no_count_is_refused(text):
    with pytest.raises(ValueError, match=r"printed|stated"):
        read_answer(text.split("|"), "pmc")


def test_garbled_output_gives_a_count_or_a_refusal():
    rng, outcomes = random.Random(0), set()
    good = (
        "s SATISFIABLE\nc s type pmc\nc s pac guarantees epsilon: 0.8 delta: 0.2\nc s approx arb frac 1.5e3"
    )
    for _ in range(3000):
        text = list(good)
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice(["", "/", "e", ".", "-", "0", "99", " ", "\n", "\0"])
        try:
            outcomes.add(read_answer("".join(text).splitlines(), "pmc").value >= 0)
        except ValueError as error:
            outcomes.add(str(error).split()[0])
    assert outcomes == {True, "printed", "stated", "answered"}
