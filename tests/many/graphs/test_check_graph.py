"""check_graph, and the hypotheses that it derives."""

from contextlib import nullcontext
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pgmpy.base import ADMG, DAG, PDAG
from scipy.stats import binom

from benchmarks import graphs
from nnscit import NNSCITWarning, check_graph
from nnscit.data import Dataset
from nnscit.many.graphs.diagram import Diagram
from nnscit.many.graphs.implied import implied_hypotheses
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


def separated(arrows, x, y, given):
    """d-separation by the moral graph of the ancestors, which shares no code with networkx's."""
    kept = {x, y, *given}
    while more := {a for a, b in arrows if b in kept} - kept:
        kept |= more
    arrows = [(a, b) for a, b in arrows if b in kept]
    links = arrows + [(a, c) for a, b in arrows for c, d in arrows if b == d]
    reached = {x}
    while more := {n for link in links if reached & {*link} for n in link} - reached - {*given}:
        reached |= more
    return y not in reached


PAIRS = st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(lambda pair: pair[0] < pair[1])


@given(st.sets(PAIRS), st.sets(PAIRS, max_size=2), st.sets(st.integers(0, 6), max_size=2))
def test_each_separable_pair_is_tested_given_a_minimal_set(arrows, confounded, latent):
    reader, measured = Reader(Dataset(np.zeros((4, 7)))), sorted({*range(7)} - latent)
    diagram = Diagram([*range(7)], [*arrows], [*confounded], latent)
    family, inseparable = implied_hypotheses(diagram, reader)
    arrows = [*arrows, *((pair, node) for pair in confounded for node in pair)]
    assert len(family) + len(inseparable) == len(measured) * (len(measured) - 1) / 2
    for h in family:
        (x,), (y,), z = ({int(reader.table[key].name) for key in side} for side in (h.x, h.y, h.z))
        assert separated(arrows, x, y, z)
        assert not ((latent or confounded) and any(separated(arrows, x, y, z - {n}) for n in z))
    for x, y in (map(int, pair) for pair in inseparable):
        rest = [node for node in measured if node not in (x, y)]
        subsets = (z for size in range(6) for z in combinations(rest, size))
        assert not any(separated(arrows, x, y, z) for z in subsets)


def test_every_form_of_a_latent_cause_gives_the_same_table(data):
    arrows = [("u", "b"), ("u", "c"), ("b", "d"), ("c", "d"), ("d", "e")]
    expected = check(data, "dag { u [latent]; b <- u -> c; {b c} -> d -> e }")
    assert expected[["x", "y", "z"]].to_numpy().tolist() == [["b", "e", "d"], ["c", "e", "d"]]
    assert ("b", "c") in expected.attrs["inseparable"]
    network = nx.DiGraph(arrows)
    network.nodes["u"]["latent"] = True
    others = DAG(arrows, latents={"u"}), ADMG(arrows[2:], [("b", "c")])
    for graph in (network, *others, "b <-> c; b -> d <- c; d -> e"):
        assert_frame_equal(check(data, graph), expected, check_exact=True)


def test_a_node_that_selected_the_rows_is_always_given(data):
    text = "dag { s [selected]; a -> s <- e; a -> b }"
    assert check(data, text)[["x", "y", "z"]].to_numpy().tolist() == [["b", "e", "a"]]
    assert ("a", "e") in check(data, text).attrs["inseparable"]
    assert len(check(data.assign(s=data.d), text)) == 3


def test_the_whole_graph_has_one_pvalue(data):
    true, false = check(data, DIAMOND), check(data, DIAMOND[1:])
    assert true.attrs["pvalue"] == min(2 * true.pvalue.min(), 1) > 0.05
    assert false.attrs["pvalue"] == pytest.approx(3 / 1000)
    assert np.isnan(check(data, [("a", "b")]).attrs["pvalue"])


def test_true_random_graphs_pass_and_those_that_lack_an_edge_do_not():
    true, false = np.transpose([graphs.trial(seed, "adaptive") for seed in range(12)]) <= 0.05
    assert true.sum() <= binom.isf(1e-3, 12, 0.05)
    assert false.sum() >= binom.ppf(1e-3, 12, 0.85)


@pytest.mark.parametrize(
    ("graph", "error", "message"),
    [
        ([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], ValueError, "cycle a -> b -> c -> a"),
        ([("a", "a")], ValueError, "cycle a -> a"),
        ([("a", "bb")], ValueError, r"no column 'bb'.*bb \[latent\]"),
        (PDAG([("a", "b")], [("b", "c")]), TypeError, "PDAG has undirected edges"),
        (nx.Graph(DIAMOND), TypeError, "undirected"),
        (["ab", "bc"], TypeError, "entry 'ab'"),
        ([("a", "b", "c")], TypeError, "entry"),
        ({"a": ["b"]}, TypeError, "not a dict"),
    ],
)
def test_a_bad_graph_is_refused(data, graph, error, message):
    with pytest.raises(error, match=message):
        check(data, graph)


@pytest.mark.parametrize("cuts", [[0], [0, 1]])
def test_a_node_selects_the_rows_of_the_tests_that_lose_one_of_its_values(cuts):
    x, y, w, noise = np.random.default_rng(0).normal(size=(4, 600))
    s = np.digitize(x + y + noise, cuts)
    data = pd.DataFrame({"x": x, "y": np.where(s > 0, y, np.nan), "w": w, "s": s})
    text = "dag { s [selected]; x -> s <- y; w }"
    # With one cut, s is constant in the rows that have y.
    with pytest.warns(NNSCITWarning, match="'s' is constant") if cuts == [0] else nullcontext():
        table = check_graph(data, text, missing="drop", rng=0)
    assert ("x", "y") in table.attrs["inseparable"]
    given = table.set_index(["x", "y"]).z
    assert (given["x", "w"], given["y", "w"]) == ("", "s")
    assert not table.reject.any()
    by_chance = check_graph(data.assign(y=np.where(w > -1, y, np.nan)), text, missing="drop")
    assert ("x", "y") not in by_chance.attrs["inseparable"]
