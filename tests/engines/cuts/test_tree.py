"""The cut tree against brute force in fractions, on small networks with every feature."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import combinations

import pytest

from closeness import approx
from krelnet import Group, Instance, generate, solve
from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.engines.cuts.factoring import FactoringSchedule
from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
from krelnet.engines.cuts.tree import CutPass, Sampling
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune, reduce
from krelnet.runtime.run import Run
from truth import any_instance, brute_force, grouped_instance, meshed_instance, works

RARE = [Fraction(p) for p in ("1/10", "1/20", "1/100", "1/1000")]
MANY_WALKS = 1e12


@cache
def cases(count):
    found = []
    for seed in range(count):
        if seed % 8 == 7:
            instance = meshed_instance(seed, nodes=6, links=9, one_way=seed % 16 == 7, probabilities=RARE)
        else:
            instance = grouped_instance(seed // 8) if seed % 8 == 6 else any_instance(seed)
        if 0 < (truth := brute_force(instance)) < 1:
            found.append((seed, prune(Network.of(instance)), truth))
    return found


def finished_pass(network, threshold, *arguments, **run):
    done = CutPass(network, threshold, Run(**run), *arguments)
    assert done.run()
    return done


def test_no_certain_bound_misses():
    close = 0
    for seed, network, truth in cases(2400):
        causal = CausalNetwork.of(network)
        for threshold in (2, 0.05, 1e-3, 0):
            lower, upper = finished_pass(causal, threshold).bounds(network.components.rounding_error)
            assert lower <= truth <= upper, (seed, threshold)
        close += upper < 1.05 * lower
    assert len(cases(2400)) > 2000
    assert close > 1000


@pytest.mark.parametrize("threshold", [2, 0.1, 0.003, 0])
def test_accepted_points_have_the_mean_rate_times_u(threshold):
    scores, mostly_open = [], 0
    for seed, network, truth in cases(2400)[:700]:
        causal, rate = CausalNetwork.of(network), float(min(1000 / truth, 20_000))
        done = finished_pass(causal, threshold, 0, Sampling(SteinerTree.of(causal), rate, True, 0), seed=seed)
        accepted, mean = done.tally("open_accepted") + done.tally("finished_accepted"), rate * float(truth)
        scores.append((accepted - mean) / math.sqrt(mean + 1))
        mostly_open += done.tally("open_accepted") > mean / 2
    assert mostly_open > 100 or threshold < 0.1
    assert max(map(abs, scores)) < 4.8
    assert abs(sum(scores)) < 4 * math.sqrt(len(scores))


@pytest.mark.parametrize("terminals", ["corners", "checker", "all"])
@pytest.mark.parametrize("one_way", [False, True])
def test_local_repairs_of_the_spanning_tree_are_exact_on_a_grid(terminals, one_way):
    """Failures are common enough here that many nodes are cut off at once, and searches give up."""
    grid = generate("grid", size=9, terminals=terminals, p_fail=0.4 if terminals == "corners" else 0.2)
    grid = grid.replace(node_p_fail={node: 0.05 for node in grid.nodes if node not in grid.terminals})
    truth = solve(grid, method="exact").unreliability
    if one_way:  # two opposite links are as good as one two-way link
        grid = grid.replace(
            links=[(*ends, link.p_fail, True) for link in grid.links for ends in (link[:2], link[1::-1])]
        )
    causal, rate = CausalNetwork.of(prune(Network.of(grid))), 20_000
    for threshold in (2, 0.02):
        done = finished_pass(causal, threshold, MANY_WALKS, Sampling(SteinerTree.of(causal), rate, True, 0))
        lower, _, upper = done.sampled(1e-4, 0.0)
        assert lower <= truth <= upper < 1.2 * lower


def band(seed):
    """Some 60 links in a row, so that paths are long. Nodes fail alone, or as groups."""
    rng, nodes = random.Random(seed), range(25)
    links = [(a, b, rng.choice(RARE)) for b in nodes for a in nodes[max(b - 3, 0) : b] if rng.random() < 0.9]
    terminals = [0, 24, *rng.sample(nodes[1:-1], seed % 3)]
    groups = [Group(f"node{node}", rng.choice(RARE), nodes=[node]) for node in rng.sample(nodes[1:-1], 6)]
    groups += [Group(f"duct{at}", rng.choice(RARE), links=[at, at + 2]) for at in rng.sample(range(1, 50), 5)]
    failing = {node: rng.choice(RARE) for node in nodes if node not in terminals}
    return Instance(links, terminals=terminals, node_p_fail=failing, groups=groups)


def test_long_paths_are_halved_without_losing_or_repeating_an_outcome():
    scores = []
    for seed in range(12):
        truth = solve(band(seed), method="exact").unreliability
        causal = CausalNetwork.of(prune(Network.of(band(seed))))
        for threshold in (truth, truth / 100):
            sampling = Sampling(SteinerTree.of(causal), 2500 / truth, True, 0)
            done = finished_pass(causal, threshold, MANY_WALKS * (seed % 2), sampling, seed=seed)
            lower, upper = done.bounds(1e-13)
            assert lower <= truth <= upper
            assert done.longest_path > 3
            scores.append((done.tally("open_accepted") + done.tally("finished_accepted") - 2500) / 50)
    assert max(map(abs, scores)) < 4
    assert abs(sum(scores)) < 4 * math.sqrt(len(scores))


@pytest.mark.parametrize("as_groups", [False, True])
def test_failing_nodes_on_a_long_path_do_not_multiply_the_tree(as_groups):
    grid = generate("grid", size=40, terminals=["206", "1395"], p_fail=1e-3)
    others = [node for node in grid.nodes if node not in grid.terminals]
    if as_groups:
        grid = grid.replace(groups=[Group(f"at{node}", 1e-3, nodes=[node]) for node in others])
    else:
        grid = grid.replace(node_p_fail=dict.fromkeys(others, 1e-3))
    done = CutPass(CausalNetwork.of(Network.of(grid)), 1e-13, Run())
    assert done.run(1e9)
    lower, upper = done.bounds(0.0)
    assert lower == approx(2 * (1 - 0.999**2) ** 4, rel=0.01)
    assert upper < 4 * lower


def test_the_walks_share_out_the_very_same_leaves():
    for terminals in ("corners", "all"):
        causal = CausalNetwork.of(Network.of(generate("grid", size=17, terminals=terminals, p_fail=0.03)))
        one, many, threads = (
            finished_pass(causal, 1e-11, *how[:1], jobs=how[1])
            for how in [(0, 1), (MANY_WALKS, 1), (MANY_WALKS, 2)]
        )
        assert one.leaves == many.leaves > 1000
        assert one.dropped == approx(many.dropped, rel=1e-9)
        assert many.bounds(0.0) == threads.bounds(0.0) == approx(one.bounds(0.0), rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_every_minimal_cut_above_the_open_leaves_is_listed(seed):
    instance = meshed_instance(seed, links=11, one_way=seed % 2, probabilities=RARE)
    network, links = Network.of(instance), range(len(instance.links))
    if network.always_fails:
        instance = instance.replace(links=[link._replace(one_way=False) for link in instance.links])
        network = Network.of(instance)
    minimal = []
    for cut in (set(cut) for size in links for cut in combinations(links, size + 1)):
        if not any(other <= cut for other in minimal) and not works(instance, [n not in cut for n in links]):
            minimal.append(cut)
    done = finished_pass(CausalNetwork.of(network), 1e-7)
    listed = [set(done.cuts.cut(index)) for index, flag in enumerate(done.harris.is_minimal) if flag]
    likely = [
        cut for cut in minimal if math.prod(instance.links[n].p_fail for n in cut) > done.largest_dropped
    ]
    assert likely
    assert all(cut in listed for cut in likely)
    assert all(
        cut in minimal
        for cut, p in zip(listed, done.cuts.weight[done.harris.is_minimal], strict=True)
        if p > 1e-7
    )


def test_disjoint_paths_keep_the_tree_of_a_hypercube_small():
    links = [(node, node | 1 << bit, 0.01) for node in range(256) for bit in range(8) if not node >> bit & 1]
    done = finished_pass(CausalNetwork.of(Network.of(Instance(links, terminals=[0, 255]))), 1e-20)
    lower, upper = done.bounds(0.0)
    assert 1.999e-16 < lower < 2e-16 < upper < 2.1e-16
    assert done.leaves < 20_000


def test_factoring_is_exact_and_its_bounds_hold():
    for seed, network, truth in cases(2400)[:900]:
        reduction = reduce(network, merge=False)
        if reduction.core.link_count:
            whole = FactoringSchedule(reduction.core, Run(), 1e12).tighten(0.0)
            assert reduction.unreliability(whole.failed) == approx(float(truth), rel=1e-12), seed
            assert (whole.dropped, whole.failed + whole.succeeded) == (0, approx(1))
            lower, upper = FactoringSchedule(reduction.core, Run(), 0).tighten(0.0).bounds(1e-14)
            assert (
                reduction.unreliability(lower) - 1e-15 <= truth <= reduction.unreliability(upper) + 1e-15
            ), seed
