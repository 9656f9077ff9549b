"""Turning an LP's floating-point answer into an exact one, or saying that it could not be done."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from arcproof.core.errors import CheckError
from arcproof.core.result import Certificate, Outcome
from arcproof.models.model import Model
from arcproof.models.solver import Run


def certified(model: Model, run: Run, certify: Callable[[Any], Certificate | None]) -> Outcome:
    """Optimal if the certificate that `certify` makes for the solution holds exactly, or the bound is met."""
    problem = model.problem
    if run.values is None:
        return Outcome("unknown", bound=run.bound)
    try:
        solution = model.decode(run.values)
        problem.check(solution)
    except CheckError:
        return Outcome(
            "unknown", details={"reason": "the numbers are too large for the solver's floating point"}
        )
    with suppress(CheckError):
        if (certificate := certify(solution)) is not None:
            problem.prove("optimal", solution, certificate)
            return Outcome("optimal", solution, certificate=certificate)
    return Outcome("feasible", solution, run.bound)


def confirmed(run: Run, outcome: Outcome) -> Outcome:
    """An algorithm's certificate for the LP's verdict of infeasible or unbounded."""
    if outcome.status != run.verdict:
        raise CheckError(f"the LP solver says {run.verdict}, but the problem is {outcome.status}")
    return Outcome(outcome.status, outcome.solution, certificate=outcome.certificate)
