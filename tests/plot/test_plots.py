import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import covsel
from covsel import plot
from covsel.plot._drawing import Drawing
from helpers import blocks, chain, correlated
from problems.large_report import planted_network

NAMES = [r"$\nope$", "_hidden", "a$b", *"defghijkl"]
X = correlated().set_axis(NAMES, axis=1)


def test_the_network_shows_signs_and_names():
    fit = covsel.glasso(X, 0.1)
    ax = plot.network(fit)
    ax.figure.canvas.draw()  # fails on a name that is read as mathtext
    colours = [to_hex(colour) for colour in ax.collections[0].get_colors()]
    assert [colour == "#2166ac" for colour in colours] == list(fit.edges().partial_correlation > 0)
    assert {text.get_text().replace(r"\$", "$") for text in ax.texts} == set(NAMES)
    assert "showing 10 " in plot.network(fit, max_edges=10).get_title()


def test_the_heat_map_is_the_reordered_matrix():
    fit = covsel.concord(X, 0.1)
    ax = plot.heatmap(fit)
    ax.figure.canvas.draw()
    order = [text.get_text().replace(r"\$", "$") for text in ax.get_xticklabels()]
    expected = fit.to_frame("partial_correlation").loc[order, order] - np.eye(12)
    assert order != NAMES
    assert np.allclose(ax.images[0].get_array(), expected)


@pytest.mark.parametrize("method", ["ebic", "cv", "stars"])
def test_curves_draw_on_the_axes_given(method):
    chosen = covsel.select(
        correlated(200).set_axis(NAMES, axis=1), "glasso", method, n_alphas=6, random_state=0
    )
    figure, (left, middle, right) = plt.subplots(1, 3)
    assert plot.selection(chosen, left) is left
    assert plot.path(chosen.path, middle, n_labels=66) is middle
    assert plot.convergence(chosen.fit, right) is right
    figure.canvas.draw()
    assert list(left.lines[0].get_xdata()) == list(chosen.path.alphas)
    assert middle.lines[0].get_ydata()[-1] == chosen.path[-1].edges().partial_correlation[0]
    assert right.lines[1].get_ydata()[0] == chosen.fit.kkt_residual


def test_an_empty_graph_and_a_wrong_argument():
    path = covsel.concord_path(X, [50, 40])
    assert plot.network(path[0]).get_title().startswith("0 edges")
    for ax in (plot.heatmap(path[0]), plot.convergence(path[0]), plot.path(path)):
        ax.figure.canvas.draw()
    with pytest.raises(TypeError, match="takes a Fit, not a Path"):
        plot.network(path)


def test_a_network_is_coloured_by_module():
    net = covsel.network(X)
    colours = plot.network(net).collections[1].get_facecolors()[::-1]
    modules = net.nodes().query("degree > 0").module
    assert len(set(zip(modules, map(to_hex, colours), strict=True))) == modules.nunique() > 1
    assert len(set(map(to_hex, colours))) == modules.nunique()
    assert plot.heatmap(net).images[0].get_array().max() == net.edges().partial_correlation.max()


def test_a_comparison_shares_one_layout_and_marks_the_difference():
    X = chain(400, 8)
    X.iloc[200:, 0] *= -1
    result = covsel.compare_groups(X, np.repeat(["a", "b"], 200), 0.05, n_permutations=99)
    axes = covsel.plot.comparison(result)
    assert [ax.get_title().splitlines()[0] for ax in axes] == ["a", "b"]
    marks, lines, nodes = zip(*(ax.collections for ax in axes), strict=True)
    assert (nodes[0].get_offsets() == nodes[1].get_offsets()).all()
    places = {text.get_text(): tuple(text.xy) for text in axes[0].texts}
    for each in marks:
        (segment,) = each.get_segments()
        assert set(map(tuple, segment)) == {places["g0"], places["g1"]}
    assert (lines[0].get_colors()[0] != lines[1].get_colors()[0]).any()  # its sign differs
    with pytest.raises(ValueError, match="2 groups, and 1 axes"):
        covsel.plot.comparison(result, axes[:1])


def test_the_layout_keeps_neighbours_near_and_all_nodes_apart():
    net = planted_network(1000, 3000)
    drawing = Drawing.of(net, 1000, 3000)
    distances = pdist(drawing.xy)
    lengths = np.linalg.norm(np.subtract(*drawing.xy[drawing.ends.T]), axis=1)
    assert distances.min() > 0.5
    assert np.median(lengths) < np.median(distances) / 3
    assert (Drawing.of(net, 1000, 3000).xy == drawing.xy).all()


def test_the_heat_map_of_traits_writes_out_what_passes():
    table, signals = blocks()
    found = covsel.network(table, factors=0).traits(signals.iloc[:, :2].set_axis(NAMES[:2], axis=1))
    ax = plot.traits(found)
    ax.figure.canvas.draw()
    passing = found.query("q_value <= 0.05")
    assert sorted(x.get_text() for x in ax.texts) == sorted(f"{x:.2f}" for x in passing.effect)
    assert ax.get_yticklabels()[0].get_text() == f"module {found.summary[0]}"
    assert ax.images[0].get_array()[0, 0] == found.effect[0]


def test_the_plot_of_centralities_ranks_by_its_first_measure():
    net = covsel.network(chain(400, 12).set_axis(NAMES, axis=1))
    first, second = plot.centralities(net, measures=["betweenness", "strength"], max_rows=5)
    first.figure.canvas.draw()
    top = net.centralities().loc[
        [x.get_text().replace(r"\$", "$") for x in first.get_yticklabels()]
    ]
    assert first.lines[0].get_xdata().tolist() == top.betweenness.tolist() == [30, 30, 28, 28, 24]
    assert second.lines[0].get_xdata().tolist() == top.strength.tolist()
    with pytest.raises(ValueError, match="Did you mean 'closeness'"):
        plot.centralities(net, measures="closenes")
