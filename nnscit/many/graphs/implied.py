"""The independencies that a causal graph implies among the columns of a table."""

from collections.abc import Hashable
from itertools import chain, combinations

import networkx as nx
import numpy as np

from nnscit.many.graphs.diagram import Diagram
from nnscit.many.table import Hypothesis, Reader

# With latent nodes each pair costs a search of the graph. This many pairs times nodes and edges
# take about a minute.
MAX_SEARCH = 20_000_000
# More pairs than this would take days to test.
MAX_PAIRS = 2_000_000


def implied_hypotheses(
    diagram: Diagram, reader: Reader
) -> tuple[list[Hypothesis], list[tuple[str, str]]]:
    """Return a hypothesis for each pair of measured nodes that some set separates, and the rest.

    If all is measured, that set is the parents of both (Shipley's basis set). Otherwise it is a
    minimal one, as it is where missing values select a test's rows. The order is that of the data's
    columns, however the edges were listed.
    """
    graph, keys, selected = _resolve(diagram, reader)
    hidden, pairs = len(graph) > len(keys), len(keys) * (len(keys) - 1) // 2
    if pairs > (limit := MAX_SEARCH // (len(graph) + graph.size()) if hidden else MAX_PAIRS):
        raise ValueError(
            f"The graph has {pairs:,} pairs of measured nodes, and at its size the limit is "
            f"{limit:,}. Check it in parts."
        )
    selectors = {
        reader.column(node) for node in diagram.selected - diagram.latent if (node,) not in selected
    }

    def separator(x: int, y: int, given: set[Hashable]) -> set[Hashable] | None:
        if hidden or given:
            allowed = {*keys, *selected} - {x, y}
            z = nx.find_minimal_d_separator(graph, {x}, {y}, included=given, restricted=allowed)
        else:
            z = {*graph.pred[x], *graph.pred[y]}
        if z is None or not (others := selectors - z - {x, y}):
            return z
        used = [key for key in keys if key in (x, y) or key in z]
        more = {key for key in others if _selects(key, used, reader)}
        return separator(x, y, given | more) if more else z

    hypotheses, inseparable = [], []
    for x, y in combinations(keys, 2):
        z = None if graph.has_edge(x, y) or graph.has_edge(y, x) else separator(x, y, selected)
        if z is None:
            inseparable.append((reader.table[x].name, reader.table[y].name))
        else:
            hypotheses.append(Hypothesis((x,), (y,), tuple(key for key in keys if key in z)))
    return hypotheses, inseparable


def _selects(key: int, used: list[int], reader: Reader) -> bool:
    """Tell whether some value of a column is gone from the rows that have all the `used` ones."""
    columns = chain(*(reader.table[j].columns for j in used), *reader.dataset.columns.values())
    gaps = [column.missing for column in columns if column.missing is not None]
    if not gaps or reader.table[key].problem:
        return False
    values = reader.table[key].columns[0].values
    return len(np.unique(values[~np.logical_or.reduce(gaps)])) < len(np.unique(values))


def _resolve(diagram: Diagram, reader: Reader) -> tuple[nx.DiGraph, list[int], set[Hashable]]:
    """Return the graph, the keys of its measured nodes, and the nodes that selected the rows.

    In the graph a measured node is its key, and any other is a tuple.
    """
    names = {str(label): j for j, label in enumerate(reader.labels)}
    # A selection node that varies in the data is measured, and selects only through missing values.
    selected = {
        node
        for node in diagram.selected
        if node not in names or reader.frame.iloc[:, names[str(node)]].nunique() < 2
    }
    hidden = diagram.latent | selected
    nodes = {n: (n,) if n in hidden else _key(n, reader) for n in diagram.all_nodes()}
    graph = nx.DiGraph((nodes[parent], nodes[child]) for parent, child in diagram.arrows)
    graph.add_nodes_from(nodes.values())
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [node for node, _ in nx.find_cycle(graph)]
        shown = [str(n[0]) if isinstance(n, tuple) else reader.table[n].name for n in cycle]
        path = " -> ".join([*shown, shown[0]])
        raise ValueError(f"The graph must be acyclic, but it has the cycle {path}.")
    graph.add_edges_from((pair, nodes[node]) for pair in diagram.confounded for node in pair)
    keys = {key for key in nodes.values() if isinstance(key, int)}
    in_order = sorted(keys, key=lambda key: names[reader.table[key].name])
    return graph, in_order, {nodes[node] for node in selected}


def _key(node: Hashable, reader: Reader) -> int:
    try:
        return reader.column(node)
    except ValueError as error:
        if "has no column" not in str(error):
            raise
        raise ValueError(
            f"{error} If that node was not measured, mark it as latent, as in dagitty's "
            f"dag {{ {node} [latent]; ... }}, or with the attribute latent=True in networkx."
        ) from None
