"""Local search for tree pairs: destroy a region, rebuild it from ears, and polish with moves on the trees."""

import os
from typing import NamedTuple

import numpy as np

from arcproof.combinatorial.disjoint_paths.suurballe_tarjan import undirected_pairs
from arcproof.combinatorial.tree_pair.ears import least_d2_ears
from arcproof.combinatorial.tree_pair.growth import Ear, Pair, attach, new_ear, reversal_gain, reverse, trace
from arcproof.combinatorial.tree_pair.moves import (
    WORK,
    Workspace,
    avoids_marks,
    change_in_cost,
    mark_path,
    new_workspace,
    polish,
    remember,
    settle,
    wake,
    wake_around,
)
from arcproof.core.budget import Budget
from arcproof.core.graph import Adjacency
from arcproof.core.heap import Heap, new_heap, pop, push
from arcproof.core.kernel import Ints, copied, filled, indices, kernel, run, step
from arcproof.core.numbers import dot, total
from arcproof.problems.disjoint_paths import Signposts
from arcproof.problems.tree_pair import Rooted

P = [int(x) for x in os.environ.get("P", "6,40,8,30,30,4,10").split(",")]
_GUIDES, _NOISE, _FLIP, _HEAT, _JITTER, _RESTART, _X = P
_LARGEST_REGION = 300


class _Rebuilder(NamedTuple):
    ends: Ints
    region: Ints
    chain: Ints
    ear: Ear
    heap: Heap
    random: Ints


def local_search(rooted: Rooted, posts: Signposts, effort: float, seed: int, budget: Budget) -> Pair:
    """Start from `ears` and never return worse. The amount of work is fixed, so a seed gives one answer.

    >>> import arcproof as ap
    >>> ap.solve(ap.TreePair(ap.generators.five_thirds(2)), "search").objective
    138
    """
    count = rooted.node_count
    start = least_d2_ears(rooted, posts, False, Budget())
    slack = rooted.cost(start.length) - dot(posts.length, rooted.traffic)
    if not slack:
        return start
    work = int(min(effort * min(300 * count * count, 3_000_000 + 1500 * count), 2**59))
    largest = 512 * rooted.infinity * (total(rooted.traffic) + 1)
    return run(_search, work, largest)(
        rooted.graph, rooted.tail + rooted.head, rooted.weight, rooted.traffic, rooted.node_disjoint, posts, start,
        slack, rooted.infinity, work, int(np.random.SeedSequence(seed).generate_state(1)[0]), budget,
    )  # fmt: skip


@kernel
def _search(
    graph: Adjacency, ends: Ints, weight: Ints, traffic: Ints, node_disjoint: bool, posts: Signposts, start: Pair,
    slack: int, infinity: int, work: int, seed: int, stop: Budget,
) -> Pair:  # fmt: skip
    """`slack` is the current cost less Σd2."""
    count, root = len(traffic), int(posts.order[0])
    space = new_workspace(graph, weight, traffic, root, node_disjoint, _copy(start))
    tools = _Rebuilder(
        ends, indices(count, 0), indices(count, 0), new_ear(count), new_heap(count), filled(1, seed)
    )
    best, best_slack, guide, small = _copy(start), slack, posts, count <= _LARGEST_REGION
    attempt = 0
    while space.counts[WORK] < work and best_slack > 0 and not stop[0]:
        attempt += 1
        if small and attempt % _GUIDES == 0:
            noisy = filled(len(weight), 0)
            strength = _draw(tools, _NOISE * 2)
            for edge in range(len(weight)):
                noisy[edge] = weight[edge] * (128 + _draw(tools, 1 + strength * 2))
            guide = undirected_pairs(graph, ends, noisy, root, node_disjoint, 512 * infinity)
            space.counts[WORK] += 6 * len(graph.head)
        fresh = attempt == 1 or (small and attempt % (_RESTART * count) == 0)
        size = _destroy(space, tools, root if fresh else _draw(tools, count))
        rebuilt = size > 0 and _rebuild(space, tools, guide, size, attempt > 1)
        if rebuilt:
            for node in tools.region[:size]:
                wake(space, 2 * node)
                wake(space, 2 * node + 1)
                wake_around(space, node)
            polish(space, work)
        change = change_in_cost(space)
        tolerance = best_slack * _draw(tools, _HEAT + 1) // 256 if small else 0
        keep = rebuilt and (change <= tolerance or (fresh and small))
        settle(space, keep)
        slack += change * keep
        if slack < best_slack:
            best_slack = slack
            if small:
                best = _copy(space.pair)
    return best if small else space.pair


@kernel
def _copy(pair: Pair) -> Pair:
    own = Pair(indices(len(pair.edge), 0), indices(len(pair.edge), 0), copied(pair.length))
    for entry in range(len(pair.edge)):
        own.parent[entry], own.edge[entry] = pair.parent[entry], pair.edge[entry]
    return own


@step
def _draw(tools: _Rebuilder, below: int) -> int:
    """Park and Miller's generator, which stays within 64 bits and so runs the same uncompiled."""
    tools.random[0] = (tools.random[0] % 2147483646 + 1) * 48271 % 2147483647
    drawn: int = tools.random[0] * below >> 31
    return drawn


@step
def _destroy(space: Workspace, tools: _Rebuilder, first: int) -> int:
    """Uncover a node and all whose paths lead through an uncovered one; 0 if those are too many."""
    graph, pair, region = space.graph, space.pair, tools.region
    size = done = 0
    member = first
    if first != space.root:
        _uncover(space, first)
        region[0], size, done = first, 1, 1
    while True:
        for slot in range(graph.start[member], graph.start[member + 1]):
            other = graph.head[slot]
            if pair.length[2 * other] >= 0 and member in (pair.parent[2 * other], pair.parent[2 * other + 1]):
                _uncover(space, other)
                region[size], size = other, size + 1
        space.counts[WORK] += 6
        if done == size:
            return size
        if size > _LARGEST_REGION and first != space.root:
            return 0
        member, done = region[done], done + 1


@step
def _uncover(space: Workspace, node: int) -> None:
    for entry in range(2 * node, 2 * node + 2):
        remember(space, entry)
        space.pair.length[entry] = -1


@step
def _rebuild(space: Workspace, tools: _Rebuilder, guide: Signposts, size: int, shaken: bool) -> bool:
    """Cover the region with ears from the guide's shortest pairs, roughly in order of their length."""
    pair, ear, heap = space.pair, tools.ear, tools.heap
    heap.size[0], jitter = 0, _draw(tools, 2 * _JITTER) * shaken
    for at in range(size):
        push(heap, guide.length[tools.region[at]] // 16 * (128 + _draw(tools, jitter + 1)), tools.region[at])
    flip_chance = _draw(tools, 2) * _FLIP * shaken
    while heap.size[0]:
        # An ear can be read without marks once the node's causes are covered, so they come first.
        node, depth = pop(heap)[1], 0
        while node != space.root and (
            depth == 0 or len(pair.edge) <= 2 * _LARGEST_REGION or pair.length[2 * node] < 0
        ):
            tools.chain[depth], node, depth = node, guide.cause[node], depth + 1
        for at in range(depth - 1, -1, -1):
            if pair.length[2 * tools.chain[at]] < 0:
                inner = trace(ear, pair, tools.chain[at], guide.tree_edge, guide.detour, tools.ends)
                if (reversal_gain(ear, inner, pair) > 0) != (_draw(tools, 64) < flip_chance):
                    reverse(ear, inner)
                if not _orient(space, ear, inner):
                    return False
                attach(pair, ear, inner, space.weight)
                space.counts[WORK] += 10 + 4 * inner
    return True


@step
def _orient(space: Workspace, ear: Ear, inner: int) -> bool:
    """Turn the ear, if need be, so that the red path from one end avoids the blue path from the other."""
    for _ in range(2):
        mark_path(space, ear.nodes[0], ear.edges[0], 0)
        if avoids_marks(space, ear.nodes[inner + 1], ear.edges[inner], 1):
            return True
        reverse(ear, inner)
    return False
