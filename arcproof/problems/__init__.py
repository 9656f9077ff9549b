"""The problems, each with its solution type and its checker."""

from typing import Any

from arcproof.problems.base import Problem
from arcproof.problems.buy_at_bulk import BuyAtBulk
from arcproof.problems.disjoint_paths import DisjointPaths
from arcproof.problems.fleet import Fleet
from arcproof.problems.flows import MaxFlow, MinCostFlow, MinFlow
from arcproof.problems.monotone_path import MonotonePath
from arcproof.problems.ratios import MeanCycle, RatioCycle, RatioPath
from arcproof.problems.shortest_path import ShortestPath
from arcproof.problems.spanner import Spanner
from arcproof.problems.tree_pair import TreePair

_CLASSES: tuple[type[Problem[Any]], ...] = (
    TreePair,
    DisjointPaths,
    MaxFlow,
    MinFlow,
    MinCostFlow,
    Fleet,
    MonotonePath,
    ShortestPath,
    MeanCycle,
    RatioCycle,
    RatioPath,
    Spanner,
    BuyAtBulk,
)
PROBLEMS = {problem.name: problem for problem in _CLASSES}
