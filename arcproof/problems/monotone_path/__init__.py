"""Monotone paths."""

from arcproof.problems.monotone_path.levels import LevelArcs
from arcproof.problems.monotone_path.problem import MonotonePath

__all__ = ["LevelArcs", "MonotonePath"]
