import io

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance, plot_comparison, plot_network, plot_pairs, plot_sweep

figure = pytest.importorskip("matplotlib.figure")

BRIDGE = krelnet.generate("bridge")


@pytest.fixture
def ax():
    """An axis whose figure must still render when the test is done."""
    own = figure.Figure(figsize=(4, 3), dpi=40).add_subplot()
    yield own
    own.figure.savefig(io.BytesIO(), format="raw")


def picked_out(ax):
    return {artist.get_gid(): artist for artist in ax.collections if artist.get_gid()}


def test_critical_links_are_drawn_on_the_files_coordinates(ax):
    net = krelnet.generate("germany50")
    table = krelnet.importance(net)
    assert plot_network(net, table, top=3, ax=ax) is ax
    assert set(picked_out(ax)) == {f"link {row.number}" for row in table.rows[:3]}
    link = net.links[table.rows[0].number - 1]
    (curve,) = picked_out(ax)[f"link {table.rows[0].number}"].get_segments()
    assert curve[[0, -1]] == approx(np.array([net.positions[link.tail], net.positions[link.head]]))
    assert "Oldenburg" in {text.get_text() for text in ax.texts}


def test_cuts_pick_out_their_links_and_nodes(ax):
    net = BRIDGE.replace(node_p_fail={"s": 0.5})
    plot_network(net, krelnet.minimal_cuts(net, top=3), ax=ax)
    assert set(picked_out(ax)) == {"node 1", "link 1", "link 2", "link 4", "link 5"}


@pytest.mark.parametrize(
    "net",
    [
        Instance([], nodes=["a"]),
        Instance([("a", "b", 0.5, True), ("b", "a", 0.5), ("a", "a", 0.5)], sources=["a"]),
        Instance([("a", "b", 0.5), ("c", "d", 0.5)], nodes=["alone"]),
        Instance([("a", "b", 0.5), ("b", "c", 0.5), ("b", "d", 0.5)], positions={"a": (3, 4)}),
        Instance([(n, n + 1, 0.5) for n in range(700)]),
    ],
)
def test_any_network_gets_distinct_places(ax, net):
    plot_network(net, ax=ax)
    dots = [artist.get_offsets() for artist in ax.collections if len(artist.get_offsets()) == len(net.nodes)]
    assert np.isfinite(dots[-1]).all()
    assert len(np.unique(dots[-1], axis=0)) == len(net.nodes)


def test_a_name_is_not_read_as_mathematics(ax):
    net = Instance([(r"$\nonsense{$", "b", 0.5)], terminals="all")
    plot_network(net, ax=ax)
    plot_pairs(krelnet.pairs(net), ax=ax)
    assert r"\$\nonsense{\$" in {text.get_text() for text in ax.texts}


def test_the_band_spans_each_interval(ax):
    table = krelnet.sweep(BRIDGE, probabilities=[0.1, 0.4, 0.2], method="gbas", seed=1)
    plot_sweep(table, ax=ax)
    corners = {tuple(point) for point in ax.collections[0].get_paths()[0].vertices}
    assert corners == {(row.p_fail, end) for row in table.rows for end in (row.lower, row.upper)}
    assert "0.95 at each point" in ax.get_legend().get_texts()[1].get_text()


@pytest.mark.parametrize("one_way", [False, True])
def test_the_matrix_holds_each_pair(ax, one_way):
    net = Instance([("a", "b", 0.5, one_way), ("b", "c", 0.25)])
    plot_pairs(krelnet.pairs(net, method="gbas", seed=1, epsilon=0.02), ax=ax)
    back = [1, 1] if one_way else [0.5, 0.625]
    expected = [[np.nan, 0.5, 0.625], [back[0], np.nan, 0.25], [back[1], 0.25, np.nan]]
    assert ax.images[0].get_array().filled(np.nan) == approx(np.array(expected), rel=0.05, nan_ok=True)


def test_nodes_against_sources_are_ranked(ax):
    plot_pairs(krelnet.pairs(BRIDGE.replace(sources=["s"])), ax=ax)
    assert ax.get_yticklabels()[0].get_text() == "t"
    assert ax.patches[0].get_width() == approx(0.02152)


def test_the_comparison_shows_every_method(ax):
    plot_comparison(krelnet.compare(BRIDGE, methods="k2simple,exact,cmc", repeats=2, samples=1e4), ax=ax)
    texts = {
        name.get_text(): text.get_text() for name, text in zip(ax.get_yticklabels(), ax.texts, strict=True)
    }
    assert (texts["k2simple"], texts["exact"]) == ("refused", "exact")
    assert texts["cmc"].startswith("error ")


def test_the_wrong_table_is_refused(ax):
    table = krelnet.importance(BRIDGE)
    with pytest.raises(InputError, match="from sweep, not one from importance"):
        plot_sweep(table, ax=ax)
    with pytest.raises(InputError, match="another network"):
        plot_network(krelnet.generate("ieee14"), table, ax=ax)
