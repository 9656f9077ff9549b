"""One small instance of each model."""

import arcproof as ap

GRID = ap.generators.grid(3, 3, high=9)

PROBLEMS = {
    "tree-pair": ap.TreePair(GRID, disjoint="edge"),
    "disjoint-paths": ap.DisjointPaths(GRID, 0, 8),
    "monotone-path": ap.MonotonePath(GRID, 0, 8, violation_price=0.5),
    "longest-monotone-path": ap.MonotonePath(GRID, 0, 8, maximize=True, max_violations=3),
}
