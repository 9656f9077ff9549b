"""The checker's own d2, for the objective max-gap: a flow of two units to each node in turn."""

import heapq
import math
from collections import defaultdict

from arcproof.core.kernel import Ints, integer_array
from arcproof.core.numbers import Number, exact
from arcproof.problems.tree_pair.rooted import Rooted

Arcs = dict[int, list[tuple[int, int, int]]]  # a node's arcs as (number, head, length)


def gap(length: int, shortest: int) -> Number:
    return exact(length, shortest) if shortest else math.inf if length else 1


def pair_lengths(rooted: Rooted) -> Ints:
    """Each node's shortest pair of disjoint paths; 0 where it has none."""
    count = rooted.node_count
    exit_offset = count if rooted.node_disjoint else 0
    listed = [(node, node + count, 0) for node in range(exit_offset)]
    for u, v, weight in zip(rooted.tail.tolist(), rooted.head.tolist(), rooted.weight.tolist()):
        listed += [(u + exit_offset, v, weight), (v + exit_offset, u, weight)]
    arcs: Arcs = defaultdict(list)
    for number, (tail, head, weight) in enumerate(listed):
        arcs[tail].append((number, head, weight))
    source = rooted.root + exit_offset
    distance, via = _search(arcs, source, -1, defaultdict(int), {})
    lengths = [0] * count
    for target in set(range(count)).intersection(distance) - {rooted.root}:
        first_path, node = {}, target
        while node != source:
            first_path[node] = via[node]
            node = via[node][1]
        second, _ = _search(arcs, source, target, distance, first_path)
        lengths[target] = 2 * distance[target] + second[target] if target in second else 0
    return integer_array(lengths)


def _search(
    arcs: Arcs, source: int, target: int, potential: dict[int, int], turned: dict[int, tuple[int, int]]
) -> tuple[dict[int, int], dict[int, tuple[int, int]]]:
    """Reduced distances and each node's (arc, tail). The arcs into the `turned` nodes run backwards."""
    distance: dict[int, int] = {}
    via, heap = {}, [(0, source, -1, -1)]
    while heap and target not in distance:
        reached, node, *entry = heapq.heappop(heap)
        if node in distance:
            continue
        distance[node], via[node] = reached, (entry[0], entry[1])
        if node in turned:
            heapq.heappush(heap, (reached, turned[node][1], -1, node))
        for number, head, length in arcs[node]:
            if head not in distance and turned.get(head) != (number, node):
                heapq.heappush(
                    heap, (reached + length + potential[node] - potential[head], head, number, node)
                )
    return distance, via
