"""The independencies that a directed acyclic graph implies."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import Any

import numpy as np

from nnscit.many.table import Hypothesis, Reader

FORMS = "graph must be a list of (parent, child) pairs or a directed networkx graph"


def implied_hypotheses(graph: Any, reader: Reader) -> list[Hypothesis]:
    """Each pair of nodes that no edge joins, given the parents of both (Shipley's basis set).

    The order is that of the data's columns, however the edges were listed.
    """
    nodes, edges = _nodes_and_edges(graph)
    parents: dict[int, set[int]] = {reader.column(node): set() for node in nodes}
    for parent, child in edges:
        parents[reader.column(child)].add(reader.column(parent))
    _refuse_cycle(parents, reader)
    position = {str(label): j for j, label in enumerate(reader.labels)}
    keys = sorted(parents, key=lambda key: position[reader.table[key].name])
    return [
        Hypothesis((x,), (y,), tuple(k for k in keys if k in parents[x] or k in parents[y]))
        for x, y in combinations(keys, 2)
        if x not in parents[y] and y not in parents[x]
    ]


def _nodes_and_edges(graph: Any) -> tuple[list[Any], list[Any]]:
    if hasattr(graph, "is_directed"):
        if not graph.is_directed():
            raise TypeError(f"{FORMS}. An undirected graph has no parents to condition on.")
        return list(graph.nodes()), list(graph.edges())
    if isinstance(graph, str | Mapping) or not isinstance(graph, Iterable):
        raise TypeError(f"{FORMS}, not a {type(graph).__name__}.")
    edges = list(graph)
    for edge in edges:
        if isinstance(edge, str) or not isinstance(edge, Sequence | np.ndarray) or len(edge) != 2:
            raise TypeError(f"{FORMS}, but it has the entry {edge!r}.")
    return [node for edge in edges for node in edge], edges


def _refuse_cycle(parents: Mapping[int, set[int]], reader: Reader) -> None:
    try:
        TopologicalSorter(parents).prepare()
    except CycleError as error:
        cycle = " -> ".join(reader.table[key].name for key in error.args[1])
        raise ValueError(f"The graph must be acyclic, but it has the cycle {cycle}.") from None
