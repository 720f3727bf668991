import os
import pkgutil
import random
import subprocess
import sys
from importlib import import_module

import pytest

import krelnet
from krelnet.cli.commands.compile import command
from krelnet.cli.warm_ups import WARM_UPS, all_kernels, compile_row
from krelnet.runtime.jit.kernels import Kernel, choosing


@pytest.fixture(autouse=True)
def short_pilots(monkeypatch):
    """Else these would take seconds when interpreted."""
    monkeypatch.setattr("krelnet.engines.samplers.effort._LARGEST_BATCH", 64)
    monkeypatch.setattr("krelnet.engines.samplers.rvr_misses._MOST_TERMS", 50)
    monkeypatch.setattr("krelnet.repairable.regenerative.pilot._PILOT_SAMPLES", 100)


def without_times(answer):
    if hasattr(answer, "to_dict"):
        return without_times(answer.to_dict())
    if isinstance(answer, dict):
        return {key: without_times(value) for key, value in answer.items() if key != "seconds"}
    return [without_times(item) for item in answer] if isinstance(answer, list) else answer


def test_no_kernel_is_missed(monkeypatch):
    """If this fails, add to WARM_UPS. A kernel that only other kernels call should be a helper."""
    for module in pkgutil.walk_packages(krelnet.__path__, "krelnet."):
        if module.name != "krelnet.__main__" and "\n@kernel" in module.module_finder.find_spec(
            module.name
        ).loader.get_source(module.name):
            import_module(module.name)
    called = set()

    def compiled(kernel):
        called.add(kernel.name)
        return kernel.dispatcher

    monkeypatch.setattr(Kernel, "__call__", lambda kernel, *arguments: compiled(kernel)(*arguments))
    with choosing(compiled):
        for warm_up in WARM_UPS.values():
            warm_up()
    assert len(called) > 20
    assert sorted({kernel.name for kernel in all_kernels()} - called) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WARM_UPS)
def test_interpreted_and_compiled_agree_to_the_last_bit(name):
    with choosing(lambda kernel: kernel.dispatcher):
        compiled = WARM_UPS[name]()
    with choosing(lambda kernel: kernel.interpreted):
        assert without_times(WARM_UPS[name]()) == without_times(compiled)


def random_network(rng, kind):
    """A ring with chords, so that the reductions leave work for the kernels."""
    size = rng.randint(5, 7)
    ends = [(node, (node + 1) % size) for node in range(size)]
    ends += [rng.sample(range(size), 2) for _ in range(size)]
    chances = [0.4, 0.2, 0.1] if kind != "rare" else [1e-3, 1e-9, 0.3]
    links = [(a, b, rng.choice(chances), kind == "one-way" and rng.random() < 0.3) for a, b in ends]
    extra = {
        "nodes": {"node_p_fail": {rng.randrange(size): 0.05}},
        "groups": {"groups": [krelnet.Group("duct", 0.02, links=rng.sample(range(1, len(links) + 1), 3))]},
    }
    return krelnet.Instance(
        links, terminals=rng.sample(range(size), rng.randint(2, size)), **extra.get(kind, {})
    )


def solving(method, **options):
    return lambda network, **run: krelnet.solve(network, method=method, **options, **run)


def supplying(method):
    def study(network, **run):
        supplied = network.replace(sources=network.terminals[:1], repair_times=5)
        return krelnet.risk(supplied, method=method, by="component", epsilon=0.9, **run)

    return study


def lasting(method):
    return lambda network, **run: krelnet.mttf(network, repair_time=1, method=method, samples=10, **run)


ANY_KIND, TWO_WAY = ["plain", "nodes", "one-way", "groups", "rare"], ["plain", "rare"]
QUESTIONS = {
    "exact": (solving("exact"), ["plain", "nodes", "groups", "rare"]),
    "bounds": (solving("bounds", epsilon=0.01), ANY_KIND),
    "cuts": (solving("cuts"), ANY_KIND),
    "cmc": (solving("cmc", samples=1500), ANY_KIND),
    "lt": (solving("lt", samples=20), TWO_WAY),
    "rvr": (solving("rvr", samples=20), TWO_WAY),
    "gs": (solving("gs", samples=10, pilot_size=10), ["plain"]),
    "st": (solving("st", samples=2, particles=5), TWO_WAY),
    "importance": (krelnet.importance, ANY_KIND),
    "risk by elimination": (supplying("exact"), TWO_WAY),
    "risk by cuts": (supplying("cuts"), ANY_KIND),
    "mttf by cycles": (lasting("crude"), ["plain", "nodes"]),
    "mttf by cuts": (lasting("cuts"), ["plain", "nodes", "one-way", "groups"]),
}


@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 12), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.parametrize("name", QUESTIONS)
def test_interpreted_and_compiled_agree_on_random_networks(name, seeds):
    ask, kinds = QUESTIONS[name]
    for seed in seeds:
        network = random_network(random.Random(f"{name} {seed}"), kinds[seed % len(kinds)])
        with choosing(lambda kernel: kernel.dispatcher):
            compiled = ask(network, seed=seed, jobs=1)
        with choosing(lambda kernel: kernel.interpreted):
            assert without_times(ask(network, seed=seed, jobs=1)) == without_times(compiled), seed


def test_a_kernel_that_cannot_be_kept_is_an_error(monkeypatch):
    from krelnet.engines.samplers import paths

    assert "engines.samplers.paths._draw" in compile_row("engines.samplers.paths")
    monkeypatch.setattr(paths._draw.cache, "unsaved", "No space left on device")
    with pytest.raises(OSError, match=r"No space left.*NUMBA_CACHE_DIR"):
        compile_row("engines.samplers.paths")


def test_the_command_says_where_the_kernels_are(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("krelnet.cli.commands.compile.WARM_UPS", ["engines.samplers.paths"])
    command.main([], standalone_mode=False)
    count = len(list(tmp_path.rglob("*.kernel")))
    assert capsys.readouterr().out == f"{count} kernels are ready in {tmp_path}\n"
    with pytest.raises(krelnet.InputError, match="at least 1"):
        command.main(["--jobs", "0"], standalone_mode=False)


def test_no_worker_outlives_a_killed_command(repository, tmp_path):
    """The workers hold the pipe too, so its end is read only once all of them have gone."""
    script = (
        "import os, krelnet.cli.commands.compile as c; "
        "c.as_completed = lambda tasks: os.kill(os.getpid(), 9); "
        "c.command.main(['--jobs', '1'])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=repository, env=environment, capture_output=True, timeout=300
    )
    assert done.returncode == -9
    assert not list(tmp_path.rglob("advance*.kernel"))
