"""The reader of dagitty's text."""

from contextlib import suppress
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nnscit.data import Dataset
from nnscit.many.graphs.dagitty import read_dagitty
from nnscit.many.graphs.implied import implied_hypotheses
from nnscit.many.table import Reader

EXAMPLES = [p for p in files("pgmpy.utils.example_models").iterdir() if p.name.endswith(".txt")]
NAMES = st.text(min_size=1, max_size=5)
GAPS = st.sampled_from([" ", ";", "\n", "\r\n", " ;\t"])


def test_all_of_the_grammar():
    diagram = read_dagitty(
        '\ufeffdag G { bb="-1,0,1,1"\r\n u [latent]; x [exposure,pos="0,1"] '
        '"a b" -> x->y [beta=-.5]\n'
        "x <- u -> y; a <-> b; a -> { b c -> d }; größe.2 [unobserved] }"
    )
    arrows = [("a b", "x"), ("x", "y"), ("u", "x"), ("u", "y"), ("c", "d")]
    assert diagram.arrows == [*arrows, ("a", "b"), ("a", "c"), ("a", "d")]
    assert (diagram.confounded, diagram.latent) == ([("a", "b")], {"u", "größe.2"})
    assert "bb" not in diagram.all_nodes()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_published_graphs(path):
    text = path.read_text()
    diagram = read_dagitty(text)
    assert len(diagram.confounded) == text.count("<->")
    assert len(diagram.arrows) == text.count("->") + text.count("<-") - 2 * text.count("<->")
    assert len(diagram.latent) == text.count("latent")
    measured = [node for node in diagram.all_nodes() if node not in diagram.latent]
    family, rest = implied_hypotheses(
        diagram, Reader(Dataset(dict.fromkeys(measured, np.arange(4))))
    )
    assert len(family) + len(rest) == len(measured) * (len(measured) - 1) / 2


@given(st.lists(st.tuples(NAMES, NAMES, st.booleans(), GAPS)), st.sets(NAMES))
def test_what_is_written_is_read(edges, latent):
    def quoted(name):
        return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'

    lines = [
        f"{quoted(a)}->{quoted(b)}{gap}" if forward else f"{quoted(b)} <- {quoted(a)}{gap}"
        for a, b, forward, gap in edges
    ]
    lines += [f'{quoted(name)} [latent,pos="1,2"] ' for name in latent]
    diagram = read_dagitty(f"dag {{{''.join(lines)}}}")
    assert (diagram.arrows, diagram.latent) == ([edge[:2] for edge in edges], latent)


@given(st.lists(st.sampled_from([*'{}[]="; ab-<>@', "dag", "->", "<->", "latent", "strict"])))
def test_any_text_is_read_or_refused_with_a_reason(pieces):
    with suppress(ValueError):
        diagram = read_dagitty("".join(pieces))
        assert all(isinstance(node, str) for node in diagram.all_nodes())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dag {\n a ->\n}", "line 3, column 1: expected a node, but found '}'"),
        ("dag { a -> b", "column 13: expected a node or }, but found the end"),
        ("dag { a -> b } }", "expected nothing more"),
        ('dag { "a -> b }', "column 7"),
        ("dag { a [latent -> b }", "expected an option or ]"),
        ("dag { a -> u [latent] }", "mark the node by itself"),
        ("dag { a -- b }", "column 9: the edge -- is undirected"),
        ("pag { a @-> b }", "partial ancestral graph"),
        ("mag { a <-> b }", "maximal ancestral graph"),
        ("graph.txt", "expected text such as dag"),
        pytest.param("dag " + "{" * 5000, "nested 50 deep", id="deep"),
        pytest.param("a " * 600_000, "1,000,000 characters", id="long"),
        pytest.param(
            "->".join(["{" + " ".join(map(str, range(400))) + "}"] * 2), "100,000 edges", id="dense"
        ),
    ],
)
def test_errors_name_the_place_or_the_kind(text, message):
    with pytest.raises(ValueError, match=message):
        read_dagitty(text)


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("dag { graph [rankdir=LR]; a -> b }", ["a", "b"]),
        ('graph [label="A", bb="0,0,1,1"] a -> b', ["a", "b"]),
        ("digraph { graph []; node [shape=box]; edge [color=red]; a -> b }", ["a", "b"]),
        ("dag { node [exposure]; node -> graph }", ["node", "graph"]),
    ],
)
def test_options_of_the_drawing_are_no_nodes(text, nodes):
    assert read_dagitty(text).all_nodes() == nodes
