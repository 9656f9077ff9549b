"""One small instance of each model."""

import arcproof as ap

GRID = ap.generators.grid(3, 3, high=9)

PROBLEMS = {
    "tree-pair": ap.TreePair(GRID, disjoint="edge"),
    "disjoint-paths": ap.DisjointPaths(GRID, 0, 8),
}
