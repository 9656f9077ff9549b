"""Tree pairs and disjoint paths."""

import statistics
from collections.abc import Iterator

from scipy.sparse.csgraph import dijkstra

import arcproof as ap
from arcproof.formats.named import topology_names
from benchmarks.timing import Figure, faster, peak_memory, scipy_matrix, seconds, within


def million_nodes() -> Iterator[Figure]:
    grid = ap.generators.grid(1000, 1000)
    matrix = scipy_matrix(grid)
    peer = seconds(lambda: dijkstra(matrix, indices=0))
    pairs = seconds(lambda: ap.solve(ap.DisjointPaths(grid, 0)))
    yield within(
        "All node-disjoint d2 on a 10^6-node grid, checked, against one SciPy Dijkstra", pairs, peer, 8
    )
    ears = seconds(lambda: ap.solve(ap.TreePair(grid), "ears"))
    yield within("`ears` on that grid, checked, against the same", ears, peer, 12)
    yield peak_memory("Both of those", 2)


def two_connected_sndlib(least: int, most: int) -> Iterator[ap.TreePair]:
    for name in topology_names():
        if name.startswith("sndlib/") and least <= (network := ap.read(name)).node_count <= most:
            problem = ap.TreePair(network)
            if ap.solve(problem, "ears").status != "infeasible":
                yield problem


def proofs() -> Iterator[Figure]:
    ratios = []
    for problem in two_connected_sndlib(20, 40):
        exact, ilp = (ap.solve(problem, method, time_limit=600) for method in ("exact", "ilp"))
        print(problem.network.origin, exact, exact.seconds, ilp, ilp.seconds, flush=True)
        ratios.append(ilp.seconds / exact.seconds)
    yield faster(
        "`exact` against `ilp`, SNDlib networks of 20 to 40 nodes", statistics.geometric_mean(ratios), 10
    )
