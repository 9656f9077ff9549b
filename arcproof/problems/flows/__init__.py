"""Flows with lower bounds."""

from arcproof.problems.flows.bounds import Flow, FlowArcs, FlowProblem
from arcproof.problems.flows.extreme import MaxFlow, MinFlow
from arcproof.problems.flows.min_cost import MinCostFlow

__all__ = ["Flow", "FlowArcs", "FlowProblem", "MaxFlow", "MinCostFlow", "MinFlow"]
