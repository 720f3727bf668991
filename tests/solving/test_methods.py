"""What the table promises, checked for every row."""

import inspect
import json

import pytest

from krelnet import InputError, Instance, solve
from krelnet.engines.stopping.rule import RULES
from krelnet.solving.methods import METHODS, PAIRINGS, SAMPLERS, find_method, load_function
from krelnet.solving.options import COMMON, OPTIONS
from truth import brute_force

EVERY = METHODS | PAIRINGS
TRIANGLE = [("a", "b", 0.25), ("b", "c", 0.5), ("a", "c", 0.125)]
PLAIN = Instance(TRIANGLE, terminals="all")
ONE_WAY = Instance([(*link, True) for link in TRIANGLE], terminals=["a", "c"])
FEATURES = {
    "one-way links": Instance([(*link, True) for link in TRIANGLE], terminals="all"),
    "two-way links": Instance(TRIANGLE[:1], terminals="all"),
    "failing nodes": PLAIN.replace(node_p_fail={"b": 0.25}),
    "nodes that are not terminals": PLAIN.replace(terminals=["a", "c"]),
    "more than two terminals": ONE_WAY.replace(terminals="all"),
}
VARIANCE_REDUCING = ["lt", "st", "gs", "rvr", "rvr-balanced", "rvr-azv", "scp"]
REFUSALS = [
    *((name, "one-way links") for name in ["exact", "k2simple", "aa:lt", *VARIANCE_REDUCING]),
    *((name, "failing nodes") for name in ["k2simple", "gbas:rvr", *VARIANCE_REDUCING]),
    ("k2simple", "nodes that are not terminals"),
    ("paths", "two-way links"),
    ("aa:paths", "more than two terminals"),
]


def valid_value(name):
    return {int: 10, float: 0.5, bool: False, str: "hits"}[OPTIONS[name].kind] if name != "kurtosis" else 10


@pytest.mark.parametrize("name", EVERY)
def test_row_answers_a_network_that_it_takes(name):
    if name == "ganak":
        pytest.importorskip("pyganak")
    instance = ONE_WAY if EVERY[name].obstacle(PLAIN) else PLAIN
    tolerance = {"epsilon": 0.3, "delta": 0.001} if "delta" in EVERY[name].options else {}
    result = solve(instance, method=name, seed=1, jobs=1, **tolerance)
    u = float(brute_force(instance))
    margin = 3 * (result.standard_error or 0) if result.guarantee == "none" else 0
    assert result.lower - margin - 1e-12 <= u <= result.upper + margin + 1e-12
    assert result.converged
    assert result.method.startswith(name)
    assert result.guarantee in EVERY[name].guarantee or result.guarantee == "exact"
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", EVERY)
def test_row_refuses_each_option_that_it_would_ignore(name):
    unused = [option for option in OPTIONS if option not in EVERY[name].options + COMMON]
    assert unused
    if name == "auto":
        unused.remove("counter")  # which turns auto into krelnet
    for option in unused:
        with pytest.raises(InputError, match=f"does not use {OPTIONS[option].flag}; these do: [a-z]"):
            solve(PLAIN, method=name, **{option: valid_value(option)})


@pytest.mark.parametrize("sampler", SAMPLERS.values(), ids=SAMPLERS)
def test_tuning_options_are_those_of_the_sampler(sampler):
    parameters = inspect.signature(load_function(f"engines.samplers.{sampler.prepare}")).parameters
    assert tuple(parameters)[2:] == sampler.tuning


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("value", [-1, float("nan"), "many", [1]])
def test_bad_value_is_refused_by_its_flag(option, value):
    user = next(name for name, method in METHODS.items() if option in method.options + COMMON)
    fault = ": 'many' is not found" if (option, value) == ("counter", "many") else " must be"
    with pytest.raises(InputError, match=OPTIONS[option].flag + fault):
        solve(PLAIN, method=user, **{option: value})


@pytest.mark.parametrize(("name", "feature"), REFUSALS)
def test_refusal_of_a_network_names_methods_that_can(name, feature):
    with pytest.raises(InputError, match=f"cannot take {feature}; these can: auto, .*gbas") as refusal:
        solve(FEATURES[feature], method=name)
    assert name not in str(refusal.value).partition("these can: ")[2].split(", ")


@pytest.mark.parametrize("sampler", ["rvr-balanced", "rvr-azv"])
@pytest.mark.parametrize("rule", ["gbas", "sra", "aa", "jones", "jiang-bernoulli"])
def test_unsound_pairing_is_refused(rule, sampler):
    with pytest.raises(InputError, match=f"unsound.*can exceed 1; use jiang:{sampler}"):
        find_method(f"{rule}:{sampler}")


@pytest.mark.parametrize("rule", RULES)
def test_rule_alone_runs_over_crude_sampling(rule):
    alone, paired = (solve(PLAIN, method=name, seed=1) for name in (rule, f"{rule}:cmc"))
    assert (alone.unreliability, alone.samples) == (paired.unreliability, paired.samples)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gbass", "did you mean 'gbas'"),
        ("lt:aa", "did you mean 'aa:lt'"),
        ("aa:rvrr", "did you mean 'aa:rvr'"),
        ("gbas:paths", "use one of aa:paths, jones:paths"),
        ("aa:exact", "there is no method"),
        ("aa:", "there is no method"),
        (["aa"], "there is no method"),
    ],
)
def test_unknown_method(name, message):
    with pytest.raises(InputError, match=message):
        solve(PLAIN, method=name)


def test_methods_command_lists_the_table(cli):
    text, listed = cli("methods"), cli("methods", "--json")
    assert (text.status, text.err, listed.status) == (0, "", 0)
    assert {line.split()[0] for line in text.out.splitlines() if line[:1].strip()} >= METHODS.keys()
    facts = {method["name"]: method for method in json.loads(listed.out)}
    assert facts.keys() == EVERY.keys()
    assert facts["krelnet"]["defaults"] == {"epsilon": 0.8, "delta": 0.2}
    assert facts["lt"]["defaults"] == {"samples": solve(PLAIN, method="lt").samples}
    assert (facts["aa:lt"]["one_way_links"], facts["aa"]["one_way_links"]) == (False, True)
    assert (facts["aa:lt"]["groups"], facts["aa"]["groups"]) == (False, True)


def test_an_exact_reliability_that_underflows_gets_a_note():
    chain = Instance([(node, node + 1, 0.999) for node in range(120)], terminals="all")
    assert "reliability is above 0 but below" in solve(chain, method="exact").notes[-1]
