"""Flows by the LP."""

from arcproof.combinatorial.flows import push_relabel
from arcproof.combinatorial.flows.pivoting import min_cost
from arcproof.core.result import Outcome, Settings
from arcproof.methods.certified import certified, confirmed
from arcproof.models.flows import certificate_from_duals, cheapest_flow, extreme_flow
from arcproof.models.solver import run_model
from arcproof.problems.flows import MaxFlow, MinCostFlow


def lp(problem: MaxFlow | MinCostFlow, settings: Settings) -> Outcome:
    budget = settings.budget
    model = extreme_flow(problem, budget) if isinstance(problem, MaxFlow) else cheapest_flow(problem, budget)
    run = run_model(model, settings)
    if run.verdict in ("infeasible", "unbounded"):
        proof = (
            push_relabel.solve(problem, settings)
            if isinstance(problem, MaxFlow)
            else min_cost.solve(problem, settings)
        )
        return confirmed(run, proof)
    return certified(
        model, run, lambda _: None if run.duals is None else certificate_from_duals(problem, model, run.duals)
    )
