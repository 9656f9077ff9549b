"""The 2-connected blocks of an undirected graph, as seen from a root."""

from typing import NamedTuple

from arcproof.core.graph import Adjacency
from arcproof.core.kernel import Ints, copied, indices, kernel, run


class Blocks(NamedTuple):
    """Every node but the root belongs to one block, which hangs from that block's `top` node.

    `order` lists the reached nodes in depth-first order, so a top precedes its block. A block is
    named after its first node. `bridge` is the block's only edge, or -1.
    """

    order: Ints
    block: Ints
    top: Ints
    bridge: Ints
    parent: Ints
    parent_edge: Ints
    low: Ints


def blocks(graph: Adjacency, root: int) -> Blocks:
    """Hopcroft and Tarjan's low-point search, in linear time."""
    return run(_blocks, 3 * (len(graph.start) + len(graph.head)))(graph, root)


@kernel
def _blocks(graph: Adjacency, root: int) -> Blocks:
    count = len(graph.start) - 1
    order, rank, low = indices(count, root), indices(count, -1), indices(count, 0)
    parent, parent_edge, cursor = indices(count, -1), indices(count, -1), copied(graph.start)
    rank[root], seen, node = 0, 1, root
    while node >= 0:
        slot = cursor[node]
        if slot == graph.start[node + 1]:
            if node != root:
                low[parent[node]] = min(low[parent[node]], low[node])
            node = parent[node]
            continue
        cursor[node] += 1
        other = graph.head[slot]
        if rank[other] < 0:
            order[seen], rank[other], low[other] = other, seen, seen
            parent[other], parent_edge[other] = node, graph.edge[slot]
            seen += 1
            node = other
        elif graph.edge[slot] != parent_edge[node]:
            low[node] = min(low[node], rank[other])

    block, top, bridge = indices(count, -1), indices(count, -1), indices(count, -1)
    for node in order[1:seen]:
        above = parent[node]
        if low[node] < rank[above]:
            block[node], top[node] = block[above], top[above]
        else:
            block[node], top[node] = node, above
            if low[node] > rank[above]:
                bridge[node] = parent_edge[node]
    return Blocks(order[:seen], block, top, bridge, parent, parent_edge, low)
