"""check_graph, and the hypotheses that it derives."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from nnscit import check_graph
from nnscit.many.graph import implied_hypotheses
from nnscit.many.table import Reader

DIAMOND = [("a", "b"), ("a", "c"), ("b", "d"), ("c", "d")]


@pytest.fixture
def data():
    a, u, v, w, e = np.random.default_rng(0).normal(size=(5, 300))
    b, c = a + u, a**2 + v
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": b + np.abs(c) + w, "e": e})


def check(data, graph):
    return check_graph(data, graph, alpha=0.01, n_resamples=999, rng=0)


def test_the_true_graph_passes(data):
    table = check(data, DIAMOND)
    assert table[["x", "y", "z"]].to_numpy().tolist() == [["a", "d", "b, c"], ["b", "c", "a"]]
    assert not table["reject"].any()


def test_a_missing_edge_is_found(data):
    table = check(data, [edge for edge in DIAMOND if edge != ("a", "c")]).set_index(["x", "y"])
    assert table["reject"]["a", "c"]


def test_the_form_and_order_of_the_edges_do_not_matter(data):
    for graph in (nx.DiGraph(DIAMOND), nx.MultiDiGraph(2 * DIAMOND), np.array(DIAMOND[::-1])):
        assert_frame_equal(check(data, graph), check(data, DIAMOND), check_exact=True)


def test_a_node_without_edges_is_tested_and_a_complete_graph_implies_nothing(data):
    graph = nx.DiGraph([("a", "b")])
    assert check(data, graph).empty
    graph.add_node("e")
    assert check(data, graph)["y"].tolist() == ["e", "e"]


@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5))), st.permutations(range(6)))
def test_every_hypothesis_is_a_d_separation(pairs, order):
    graph = nx.DiGraph((order[a], order[b]) for a, b in pairs if a < b)
    reader = Reader(np.zeros((4, 6)))
    family = implied_hypotheses(graph, reader)
    assert len(family) == len(list(nx.non_edges(graph.to_undirected())))
    for h in family:
        x, y, z = ({int(reader.table[key].name) for key in side} for side in (h.x, h.y, h.z))
        assert nx.is_d_separator(graph, x, y, z)


@pytest.mark.parametrize(
    ("graph", "error", "message"),
    [
        ([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], ValueError, "cycle a -> b -> c -> a"),
        ([("a", "a")], ValueError, "cycle a -> a"),
        ([("a", "bb")], ValueError, "no column 'bb'"),
        (nx.Graph(DIAMOND), TypeError, "undirected"),
        (["ab", "bc"], TypeError, "entry 'ab'"),
        ([("a", "b", "c")], TypeError, "entry"),
        ({"a": ["b"]}, TypeError, "not a dict"),
    ],
)
def test_a_bad_graph_is_refused(data, graph, error, message):
    with pytest.raises(error, match=message):
        check(data, graph)
