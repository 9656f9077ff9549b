"""Shortest disjoint paths."""

from arcproof.problems.disjoint_paths.problem import DisjointPaths, PathSets
from arcproof.problems.disjoint_paths.signposts import Signposts

__all__ = ["DisjointPaths", "PathSets", "Signposts"]
