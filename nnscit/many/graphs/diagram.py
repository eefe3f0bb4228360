"""A causal graph, whatever form it came in."""

from collections.abc import Hashable
from dataclasses import dataclass, field

Pair = tuple[Hashable, Hashable]


@dataclass
class Diagram:
    """Nodes by their names, and the edges between them.

    Attributes
    ----------
    nodes : list
        Any nodes besides those that the edges name.
    arrows, confounded : list of pairs
        Each (parent, child), and each pair that has an unmeasured common cause.
    latent, selected : set
        The nodes that were not measured, and those that decide which rows are in the data.
    """

    nodes: list[Hashable] = field(default_factory=list)
    arrows: list[Pair] = field(default_factory=list)
    confounded: list[Pair] = field(default_factory=list)
    latent: set[Hashable] = field(default_factory=set)
    selected: set[Hashable] = field(default_factory=set)

    def all_nodes(self) -> list[Hashable]:
        """Return each node once, in the order of first mention."""
        ends = (node for pair in self.arrows + self.confounded for node in pair)
        return list(dict.fromkeys([*self.nodes, *ends]))
