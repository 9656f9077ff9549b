"""A tree-pair problem in integers, as models and algorithms take it."""

from dataclasses import dataclass
from functools import cached_property

from arcproof.core.graph import Adjacency, adjacency
from arcproof.core.kernel import Ints
from arcproof.core.numbers import total


@dataclass(frozen=True, eq=False)
class Rooted:
    """Minimise the sum of traffic[v] times both path lengths from v to the root.

    `position` gives each edge's place in the input. A pair of trees is an array `parent_edge`
    with v's red edge at 2v and its blue edge at 2v + 1.
    """

    root: int
    tail: Ints
    head: Ints
    weight: Ints
    traffic: Ints
    node_disjoint: bool
    position: Ints

    @property
    def node_count(self) -> int:
        return len(self.traffic)

    @cached_property
    def graph(self) -> Adjacency:
        return adjacency(self.node_count, self.tail, self.head, directed=False)

    @cached_property
    def infinity(self) -> int:
        """More than any label that a search over pairs of paths computes."""
        return 4 * total(self.weight) + 1
