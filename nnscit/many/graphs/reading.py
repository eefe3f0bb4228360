"""Take a causal graph in any of the forms that users have."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from nnscit.many.graphs.dagitty import read_dagitty
from nnscit.many.graphs.diagram import Diagram

FORMS = (
    "graph must be dagitty's text, a list of (parent, child) pairs or a directed graph of "
    "networkx or pgmpy"
)


def read_graph(graph: Any) -> Diagram:
    """Read dagitty's text, a list of arrows, or a graph of networkx or pgmpy."""
    if isinstance(graph, Diagram):
        return graph
    if isinstance(graph, str):
        return read_dagitty(graph)
    if hasattr(graph, "is_directed"):
        return _from_network(graph)
    if isinstance(graph, bytes | Mapping) or not isinstance(graph, Iterable):
        raise TypeError(f"{FORMS}, not a {type(graph).__name__}.")
    edges = list(graph)
    for edge in edges:
        if isinstance(edge, str) or not isinstance(edge, Sequence | np.ndarray) or len(edge) != 2:
            raise TypeError(f"{FORMS}, but it has the entry {edge!r}.")
    return Diagram(arrows=[(parent, child) for parent, child in edges])


def _from_network(graph: Any) -> Diagram:
    if not graph.is_directed() or getattr(graph, "undirected_edges", None):
        raise TypeError(
            f"{FORMS}. This {type(graph).__name__} has undirected edges, which give no parents to "
            "condition on."
        )
    diagram = Diagram(list(graph.nodes()), latent=set(getattr(graph, "latents", ())))
    if not hasattr(graph, "adj"):  # Not of networkx, and so without attributes.
        diagram.arrows += map(tuple, graph.edges())
        return diagram
    for node, options in graph.nodes(data=True):
        if options.get("latent") or options.get("observed") in ("no", False):
            diagram.latent.add(node)
    for parent, child, kind in graph.edges(data="type"):
        (diagram.confounded if kind == "bidirected" else diagram.arrows).append((parent, child))
    return diagram
