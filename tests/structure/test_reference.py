"""Answers from SCRAM, relibmss, repyability, graphillion and pyrbd3."""

import math

import networkx as nx
import pandas as pd
import pytest

from cbmopt.structure import BlockDiagram, k_of_n

# Source, target, reliability of links, cut sets, sum of Birnbaum values, reliability of nodes.
NETWORKS = {
    "bridge": (0, 3, 0.97848, 4, 0.441, 0.99),
    "polska": (2, 3, 0.993712050039, 104, 0.199652768660, 0.988989831),
    "nobel-germany": (3, 7, 0.961508065072, 113, 0.838458801041, 0.931329153909),
    "arpanet19719": (0, 13, 0.861274095752, 191, 2.546750469685, 0.850760333869),
    "germany50": (7, 26, 0.966533448855, 209398495, 0.700337729805, 0.961122853353),
}
GRIDS = {
    3: (0.972502171407, 30, 0.616066265160, 0.9747459),
    4: (0.975046349577, 348, 0.557738428271, 0.971701616558),
    5: (0.975556589505, 8742, 0.539298810725, 0.971668725277),
    6: (0.975644995285, 592912, 0.534964740488, 0.971972246816),
    8: (0.975661264482, None, 0.533934253338, 0.972263855223),
}
TREES = {
    "chinese": (25, 1.170581811e-3, 392, [0, 12, 0, 24, 188, 168]),
    "isp9605": (32, 1.371708805e-5, 5630, [0, 0, 13, 88, 462, 27, 5040]),
    "baobab1": (
        61,
        1.017080778e-4,
        46188,
        [0, 1, 1, 70, 400, 2212, 14748, 8460, 10624, 6600, 3072],
    ),
    "das9201": (122, 1.342366773e-2, 14217, [0, 82, 9740, 2881, 1246, 254, 14]),
    "ftr10": (175, 0.4486771197, 305, [57, 243, 5]),
    "edf9201": (183, 0.3245914467, 579720, [25, 1667, 36604, 308400, 151904, 81120]),
    "das9209": (109, 1.058001885e-13, 82000000000, None),
    "edfpa14b": (311, 0.2956195457, 105955422, None),
}


def check_network(build, of_links, cut_sets, birnbaum, of_nodes):
    links = build("links")
    assert links.reliability(0.9) == pytest.approx(of_links, abs=1e-12)
    assert links.birnbaum(0.9).sum() == pytest.approx(birnbaum, abs=1e-12)
    if cut_sets is not None:
        assert links.minimal_cut_sets().count == cut_sets
    assert build("nodes").reliability(0.9) == pytest.approx(of_nodes, abs=1e-12)


@pytest.mark.parametrize("name", NETWORKS)
def test_networks(name, reference_data):
    source, target, *answers = NETWORKS[name]
    file = reference_data / "networks" / f"{name}.csv"
    check_network(lambda f: BlockDiagram.from_links(file, source, target, failing=f), *answers)


@pytest.mark.parametrize("n", GRIDS)
def test_grids(n):
    grid, corners = nx.grid_2d_graph(n, n), [(0, 0), (n - 1, n - 1)]
    check_network(lambda f: BlockDiagram.from_networkx(grid, *corners, failing=f), *GRIDS[n])


@pytest.mark.parametrize("name", TREES)
def test_fault_trees(name, reference_data):
    events, probability, count, by_order = TREES[name]
    folder = reference_data / "fault_trees"
    tree = BlockDiagram.from_fault_tree(folder / f"{name}.xml")
    cuts = tree.minimal_cut_sets()
    assert len(tree.components) == events
    assert tree.unreliability() == pytest.approx(probability, rel=1e-9, abs=0)
    assert cuts.count == sum(cuts.count_by_order.values()) == count
    if by_order is not None:
        assert cuts.count_by_order == {k: n for k, n in enumerate(by_order, 1) if n}
        assert len(set(tree.minimal_cut_sets(max_order=3))) == sum(by_order[:3])
        scram = pd.read_csv(folder / f"{name}_birnbaum.csv", index_col="event")["birnbaum"]
        expected = scram.reindex(tree.components, fill_value=0).to_dict()
        assert tree.birnbaum().to_dict() == pytest.approx(expected, rel=1e-5, abs=0)


def test_events_in_no_cut_set(reference_data):
    tree = BlockDiagram.from_fault_tree(reference_data / "fault_trees" / "ftr10.xml")
    assert len(set(tree.components).difference(*tree.minimal_cut_sets())) == 23


def test_a_tree_is_rebuilt_from_its_cut_sets(reference_data):
    tree = BlockDiagram.from_fault_tree(reference_data / "fault_trees" / "isp9605.xml")
    rebuilt = BlockDiagram.from_cut_sets(tree.minimal_cut_sets())
    assert rebuilt.reliability(0.8) == pytest.approx(tree.reliability(0.8), rel=1e-12)


def test_fifty_of_a_hundred():
    vote = k_of_n(51, *range(100))
    assert vote.unreliability(unreliability=0.4) == pytest.approx(0.027099197757009, rel=1e-12)
    assert vote.birnbaum(0.6).tolist() == pytest.approx([0.0129218890673] * 100, rel=1e-10)
    assert vote.minimal_cut_sets().count_by_order == {50: math.comb(100, 50)}
    assert len(next(iter(vote.minimal_cut_sets()))) == 50
