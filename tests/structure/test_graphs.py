import itertools

import networkx as nx
import pandas as pd
import pytest

from cbmopt import CbmoptWarning, InputError
from cbmopt.structure import BlockDiagram, parallel, series

BRIDGE = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]


def test_a_network_comes_back_with_its_nodes_and_probabilities():
    graph = nx.Graph(BRIDGE)
    nx.set_edge_attributes(graph, 1e-20, "unreliability")
    back = BlockDiagram.from_networkx(graph, 0, 3).to_networkx()
    assert (type(back), list(back.edges)) == (nx.Graph, BRIDGE)
    assert BlockDiagram.from_networkx(back).unreliability() == pytest.approx(2e-40, abs=0)


def test_blocks_become_the_usual_drawing():
    graph = series(parallel("a", "b"), "source").to_networkx()
    start = graph.graph["source"]
    wires = {(start, "a"), (start, "b"), ("a", "source"), ("b", "source"), ("source", "target")}
    assert set(graph.edges) == wires


def test_links_never_share_a_name_by_accident():
    graph = nx.MultiGraph([("a", "b-c"), ("a", "a-b"), ("a-b", "c"), ("a", "b-c"), ("b-c", "c")])
    assert len(BlockDiagram.from_networkx(graph, "a", "c").components) == 5


def test_wide_networks():
    side_by_side = nx.complete_bipartite_graph(2, 200)
    diagram = BlockDiagram.from_networkx(side_by_side, 0, 1, failing="nodes")
    assert diagram.unreliability(reliability=0.01) == pytest.approx(0.99**200)
    stages = [["in"], range(65), range(100, 165), ["out"]]
    crossed = nx.DiGraph(
        [e for a, b in itertools.pairwise(stages) for e in itertools.product(a, b)]
    )
    diagram = BlockDiagram.from_networkx(crossed, "in", "out", failing="nodes")
    assert diagram.reliability(0.01) == pytest.approx((1 - 0.99**65) ** 2)


@pytest.mark.parametrize("size", [7, 8, 20, 40, 63])
def test_many_open_nodes(size):
    graph = nx.complete_graph(size)
    nx.set_edge_attributes(graph, None, "component")
    graph.add_edges_from([("in", 0), ("in", 1), (size - 1, "out")])
    assert BlockDiagram.from_networkx(graph, "in", "out").reliability(0.9) == pytest.approx(0.891)


@pytest.mark.filterwarnings("ignore:.*'007' and '7' were kept apart")
def test_tables_of_links(tmp_path):
    file = tmp_path / "links.csv"
    file.write_text("From;To;Name;Reliability\n007;NA;p;0,9\nNA;7;;0,5\n7;007;p;0,9\n")
    diagram = BlockDiagram.from_links(file, "007", 7)
    assert diagram.components == ("p", "NA-7")
    assert diagram.reliability() == pytest.approx(0.9)
    assert diagram.reliability({"p": 0.2}) == pytest.approx(0.2)
    assert BlockDiagram.from_links(file, "007", 7, directed=True).reliability() == pytest.approx(
        0.45
    )
    with pytest.warns(CbmoptWarning) as heard:
        BlockDiagram.from_links(file, "007", 7, failing="nodes", directed=True)
    assert "not used" in str(heard[0].message)


def test_a_link_listed_both_ways_is_pointed_out():
    links = pd.DataFrame({"u": ["a", "b"], "v": ["b", "a"]})
    with pytest.warns(CbmoptWarning, match="linked again"):
        assert BlockDiagram.from_links(links, "a", "b").reliability(0.9) == pytest.approx(0.99)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("u,v\na,b\nc,z\n", {}, "no path from 'a' to 'z'"),
        ("u,v\nz,a\n", {"directed": True}, "direction"),
        ("u,v\na,b\n", {}, "unknown target node 'z'"),
        ("u,v\na,z\n", {"failing": "nodes"}, "never fails"),
        ("u,v\na,z\n", {"failing": "node"}, "Did you mean 'nodes'"),
        ("a,b\nb,z\n", {}, "u and v"),
        ("u,v\na,z\na,\n", {}, "line 3"),
        ("u,v,reliability\na,z,90\n", {}, "line 2.*from 0 to 1"),
        ("u,v,name,reliability\na,b,p,0.9\nb,z,p,0.8\n", {}, "'p' is given both"),
        ("u,v,reliability,unreliability\na,z,0.9,0.2\n", {}, "given both"),
    ],
)
def test_bad_tables(tmp_path, text, options, message):
    file = tmp_path / "links.csv"
    file.write_text(text)
    with pytest.raises(InputError, match=message):
        BlockDiagram.from_links(file, "a", "z", **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((BRIDGE, 0, 3), "networkx graph"),
        ((nx.Graph(BRIDGE),), "source is missing"),
        ((nx.Graph(BRIDGE), 0, 0), "two different"),
        ((nx.Graph(BRIDGE), 0, "3"), "the node is 3"),
        ((nx.Graph([(0, 1, {"reliability": 2})]), 0, 1), "reliability of '0-1'"),
    ],
)
def test_bad_graphs(arguments, message):
    with pytest.raises(InputError, match=message):
        BlockDiagram.from_networkx(*arguments)


@pytest.mark.parametrize(
    ("column", "cells", "what"),
    [("v", ["PUMP", "out", "out"], "nodes"), ("component", ["Main", "main ", "x"], "components")],
)
def test_names_that_differ_only_in_case_draw_a_warning(column, cells, what):
    links = pd.DataFrame({"u": ["in", "pump", "in"], "v": ["pump", "out", "out"], column: cells})
    with pytest.warns(CbmoptWarning, match=f"the {what} .* were kept apart"):
        diagram = BlockDiagram.from_links(links, "in", "out")
    assert len(diagram.components) == 3


def test_ragged_states_are_refused():
    with pytest.raises(InputError, match="working is"):
        BlockDiagram.from_path_sets([["a", "b"]]).is_up([[1, 1], [1]])
