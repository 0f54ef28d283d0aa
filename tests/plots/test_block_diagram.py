import itertools

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.patches import Rectangle
from plots_cases import AWKWARD, drawn_texts

import cbmopt as cbm
from cbmopt import plots
from cbmopt.plots._wiring import lay_out


def boxes(ax):
    return [patch for patch in ax.patches if isinstance(patch, Rectangle)]


def overlap(ax):
    pairs = itertools.combinations([box.get_bbox() for box in boxes(ax)], 2)
    return any(a.overlaps(b) for a, b in pairs)


def random_block(rng, names, depth):
    if not depth or rng.random() < 0.25:
        return next(names)
    parts = [random_block(rng, names, depth - 1) for _ in range(rng.integers(1, 4))]
    return (cbm.series, cbm.parallel)[rng.integers(2)](*parts)


def conducts(drawing, failed):
    """Whether the wires as drawn join the two ends, once cut at the boxes of `failed`."""
    cuts = [complex(*point) for point, name in drawing.boxes if name in failed]
    graph = nx.Graph()
    for wire in drawing.wires:
        for start, end in itertools.pairwise(complex(*point) for point in wire):
            if not any(abs(start - c) + abs(c - end) < abs(start - end) + 1e-9 for c in cuts):
                graph.add_edge(np.round(start, 6), np.round(end, 6))
    ends = 0j, np.round(complex(drawing.width), 6)
    graph.add_nodes_from(ends)
    return nx.has_path(graph, *ends)


@pytest.mark.parametrize("seed", range(10))
def test_the_wires_conduct_just_when_the_system_works(seed):
    rng = np.random.default_rng(seed)
    diagram = cbm.parallel(random_block(rng, map(str, itertools.count()), 3), "spare")
    drawing = lay_out(diagram.blocks, (0.75, 0.5))
    for working in rng.random((20, len(diagram.components))) < 0.6:
        failed = set(itertools.compress(diagram.components, ~working))
        assert conducts(drawing, failed) == diagram.is_up(working)


def test_the_important_component_is_darkest_and_names_stay_text():
    ax = plots.block_diagram(cbm.series("valve", cbm.k_of_n(2, *AWKWARD, "c")), reliability=0.9)
    lightness = [sum(box.get_facecolor()) for box in boxes(ax)]
    assert lightness[0] < min(lightness[1:])
    assert {*AWKWARD, "2/3", "0.972", "0.162", "Birnbaum importance"} <= set(drawn_texts(ax))
    assert not overlap(ax)


@pytest.mark.parametrize(
    "graph",
    [
        nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]),
        nx.MultiGraph([(0, 3), (0, 3), (0, 3)]),
        nx.DiGraph([(0, 1), (1, 0), (1, 3), (4, 5)]),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)),
    ],
)
def test_a_network_has_a_clear_box_for_each_link(graph):
    ax = plots.block_diagram(cbm.BlockDiagram.from_networkx(graph, 0, 3))
    assert len(boxes(ax)) == graph.number_of_edges()
    assert not overlap(ax)


def test_names_fit_their_boxes_in_small_axes():
    figure, ax = pyplot.subplots(figsize=(3, 2))
    plots.block_diagram(cbm.series("main gearbox of the north line", "pump", "valve"), ax=ax)
    figure.canvas.draw()
    for box, text in zip(boxes(ax), ax.texts, strict=True):
        assert text.get_window_extent().width < box.get_window_extent().width


def test_own_numbers_and_their_checks():
    diagram = cbm.series("a", "b")
    assert "17" in drawn_texts(plots.block_diagram(diagram, {"a": 17, "b": 3}))
    for importance, message in [({"a": 1}, "nothing for 'b'"), ("criticality", "reliability=")]:
        with pytest.raises(cbm.InputError, match=message):
            plots.block_diagram(diagram, importance)


def test_the_limit_counts_a_shared_block_wherever_it_is_used():
    diagram = cbm.series("a", "b")
    for level in range(40):
        diagram = cbm.parallel(cbm.series(diagram, f"x{level}"), cbm.series(diagram, f"y{level}"))
    with pytest.raises(cbm.TooLargeError, match="120 boxes"):
        plots.block_diagram(diagram)
