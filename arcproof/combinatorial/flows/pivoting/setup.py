"""The first basis of a maximum-flow problem: a tree rooted at the source, with the sink on the return arc."""

from typing import NamedTuple

import numpy as np

from arcproof.combinatorial.flows.phases import surplus_of, with_arcs
from arcproof.combinatorial.flows.pivoting.basis import Basis, new_basis
from arcproof.combinatorial.flows.residual import Maximum
from arcproof.core.graph import Adjacency, adjacency, adjacency_kernel, search_tree
from arcproof.core.kernel import Ints, indices, integer_array, kernel, run, step
from arcproof.core.numbers import total
from arcproof.problems.flows import FlowArcs


class Start(NamedTuple):
    """The given arcs, then arcs of capacity 0 that connect the network, then the return arc, which is free."""

    parent: Ints
    arc: Ints
    source: int
    sink: int
    tail: Ints
    head: Ints
    lower: Ints
    upper: Ints
    flow: Ints
    incident: Adjacency
    infinity: int

    @property
    def work(self) -> int:
        return len(self.tail) * len(self.parent)


def first_basis(arcs: FlowArcs, flow: Ints, source: int, sink: int, lone_source: bool = False) -> Start:
    """A tree that prefers the arcs with flow. With `lone_source`, every other node is on the sink's side."""
    count = arcs.node_count
    above_lower = flow != arcs.lower
    preferred = np.argsort(2 - above_lower - (above_lower & (flow != arcs.upper)), kind="stable")
    if lone_source:
        preferred = preferred[(arcs.tail[preferred] != source) & (arcs.head[preferred] != source)]
    chosen, loose = run(_spanning_forest, 5 * len(flow))(count, arcs.tail, arcs.head, preferred, source, sink)
    infinity = 4 * (count + 1) * (total(np.abs(arcs.lower)) + total(np.abs(arcs.upper))) + 1
    limit = integer_array([0] * len(loose) + [infinity])
    tail, head = np.append(np.full(len(loose), sink), sink), np.append(loose, source)
    whole = with_arcs(arcs, count, tail, head, -limit, limit)
    returned = integer_array([0] * len(loose) + [surplus_of(arcs, flow)[sink]])
    in_tree = np.append(chosen, np.arange(len(flow), len(whole.tail)))
    via = search_tree(adjacency(count, whole.tail[in_tree], whole.head[in_tree], directed=False), [source])
    arc = in_tree[via].astype(np.int32)
    parent = (whole.tail[arc] + whole.head[arc] - np.arange(count)).astype(np.int32)
    parent[source] = arc[source] = -1
    incident = run(adjacency_kernel, 2 * len(flow))(count, whole.tail, whole.head, False)
    return Start(
        parent, arc, source, sink, whole.tail, whole.head, whole.lower, whole.upper,
        np.concatenate([flow, returned]), incident, infinity,
    )  # fmt: skip


@kernel
def _spanning_forest(
    count: int, tail: Ints, head: Ints, order: Ints, source: int, sink: int
) -> tuple[Ints, Ints]:
    """Kruskal's algorithm with the source and sink joined already; and a node of each other component."""
    leader, chosen, loose, size, parts = indices(count, -1), indices(count, 0), indices(count, 0), 0, 0
    leader[source] = sink
    for arc in order:
        one, other = _find(leader, tail[arc]), _find(leader, head[arc])
        if one != other:
            leader[one], chosen[size] = other, arc
            size += 1
    for node in range(count):
        if leader[node] < 0 and node != _find(leader, sink):
            loose[parts] = node
            parts += 1
    return chosen[:size], loose[:parts]


@step
def _find(leader: Ints, node: int) -> int:
    while leader[node] >= 0:
        if leader[leader[node]] >= 0:
            leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@kernel
def basis_of(start: Start) -> Basis:
    return new_basis(
        start.parent, start.arc, start.source, start.tail, start.head, start.lower, start.upper, start.flow
    )


def maximum(arcs: FlowArcs, flow: Ints, sink_side: Ints, pivots: Ints) -> Maximum:
    return Maximum(flow[: len(arcs.tail)], sink_side == 0, int(pivots[0]), int(pivots[1]))
