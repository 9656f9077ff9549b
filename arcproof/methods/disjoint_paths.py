"""Disjoint paths by the LP."""

from arcproof.combinatorial.disjoint_paths.method import conservative_potential
from arcproof.core.result import Outcome, Settings
from arcproof.models.disjoint_paths import formulate
from arcproof.models.solver import solve_model
from arcproof.problems.disjoint_paths import DisjointPaths


def lp(problem: DisjointPaths, settings: Settings) -> Outcome:
    conservative_potential(problem, settings.budget)  # refuses a negative cycle, which the LP would exploit
    return solve_model(formulate(problem, settings.budget), settings)
