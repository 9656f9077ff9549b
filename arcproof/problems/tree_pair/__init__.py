"""Independent tree pairs."""

from arcproof.problems.tree_pair.problem import TreePair
from arcproof.problems.tree_pair.rooted import Rooted
from arcproof.problems.tree_pair.trees import Trees

__all__ = ["Rooted", "TreePair", "Trees"]
