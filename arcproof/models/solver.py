"""Solving a model: HiGHS directly, or any other solver that PuLP finds.

Only a bound makes an answer optimal here. A solver's own word does not: PuLP 3 calls a run that
hit its time limit "Optimal", and HiGHS by default stops at a relative gap of 1e-4.
"""

import inspect
import math
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import highspy
import numpy as np
import pulp

from arcproof.core.errors import InputError, unknown
from arcproof.core.kernel import Ints
from arcproof.core.numbers import Number
from arcproof.core.result import Outcome, Settings
from arcproof.models.matrix import Matrix
from arcproof.models.model import Model

Verdict = Literal["solved", "stopped", "infeasible", "unbounded"]

TOO_FINE = "the numbers have too many digits for a proof in floating point; --precision rounds the weights"
_ALIASES = {"cbc": ("COIN_CMD", "PULP_CBC_CMD"), "glpk": ("GLPK_CMD",), "glpsol": ("GLPK_CMD",)}


@dataclass(frozen=True)
class Run:
    """A solver's answer. `duals` are the changes in the objective per unit of each row's right side."""

    verdict: Verdict
    values: Ints | None = None
    bound: Number | None = None
    objective: float | None = None
    duals: Ints | None = None
    too_fine: bool = False


def is_highs(solver: str | None) -> bool:
    return solver is None or solver.lower() == "highs"


def new_highs(seed: int = 0) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("random_seed", seed % 2**31)
    return highs


def run_model(
    model: Model, settings: Settings, start: Mapping[int, float] | None = None, relax: bool = False
) -> Run:
    """Solve the model, or with `relax` its LP relaxation. `start` gives some columns of a known solution."""
    matrix = Matrix(model, settings.budget)
    settings.budget.enforce()
    if is_highs(settings.solver) or relax:
        run = _run_highs(matrix, settings, start, relax)
    else:
        run = _run_other(model, matrix, settings)
    if run.verdict in ("infeasible", "unbounded") and not matrix.trusted_rows:
        return Run("stopped")
    if run.values is not None:
        for variable, value in zip(matrix.variables, run.values.tolist()):
            variable.varValue = value
    return replace(run, too_fine=run.verdict == "solved" and not matrix.can_prove(run.objective or 0))


def solve_model(model: Model, settings: Settings, start: Mapping[int, float] | None = None) -> Outcome:
    """The decoded solution and the proven bound."""
    run = run_model(model, settings, start)
    if run.verdict in ("infeasible", "unbounded"):
        return Outcome(run.verdict)
    if run.values is None:
        return Outcome("unknown", bound=run.bound)
    return Outcome(
        "feasible", model.decode(run.values), run.bound, details={"reason": TOO_FINE} if run.too_fine else {}
    )


def _run_highs(matrix: Matrix, settings: Settings, start: Mapping[int, float] | None, relax: bool) -> Run:
    highs, integer = new_highs(settings.seed), matrix.integer.any() and not relax
    highs.addVars(len(matrix.cost), matrix.lower, matrix.upper)
    columns = np.arange(len(matrix.cost), dtype=np.int32)
    highs.changeColsCost(len(columns), columns, matrix.cost)
    added = highs.addRows(
        len(matrix.row_lower),
        matrix.row_lower,
        matrix.row_upper,
        len(matrix.index),
        np.array(matrix.start[:-1], np.int32),
        np.array(matrix.index, np.int32),
        np.array(matrix.value, float),
    )
    if added == highspy.HighsStatus.kError:  # coefficients beyond its range
        return Run("stopped")
    if integer:
        highs.changeColsIntegrality(len(columns), columns, matrix.integer.astype(np.uint8))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.5 if matrix.unit else 0.0)
        if start:
            highs.setSolution(
                len(start), np.array(list(start), np.int32), np.array(list(start.values()), float)
            )
    _watch(highs, matrix, settings)
    highs.setOptionValue("time_limit", settings.budget.remaining)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kUnboundedOrInfeasible:
        highs.setOptionValue("presolve", "off")
        highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Run("infeasible")
    if status == highspy.HighsModelStatus.kUnbounded:
        return Run("unbounded")
    solved = status == highspy.HighsModelStatus.kOptimal
    halted = status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)
    proven = info.mip_dual_bound if integer and (solved or halted) else -math.inf
    bound = matrix.proven_bound(info.objective_function_value if solved and not integer else proven)
    if not solved and (not integer or info.primal_solution_status != highspy.kSolutionStatusFeasible):
        return Run("stopped", bound=bound)
    solution = highs.getSolution()
    values = np.array(solution.col_value) / matrix.stretch
    duals = None if integer else np.array(solution.row_dual) / matrix.cost_factor
    return Run(
        "solved" if solved else "stopped",
        values,
        bound,
        matrix.objective(info.objective_function_value),
        duals,
    )


def _watch(highs: Any, matrix: Matrix, settings: Settings) -> None:
    """Callbacks give Python the chance to see Ctrl-C, and report progress."""

    def poll(event: Any) -> None:
        if settings.budget.expired:
            event.interrupt()

    def report(event: Any) -> None:
        poll(event)
        if settings.progress and matrix.unit:
            best = matrix.objective(event.data_out.mip_primal_bound) / float(matrix.unit)
            incumbent = round(best) * matrix.unit if math.isfinite(best) else None
            settings.progress(incumbent, matrix.proven_bound(event.data_out.mip_dual_bound))

    highs.cbSimplexInterrupt.subscribe(poll)
    highs.cbIpmInterrupt.subscribe(poll)
    highs.cbMipInterrupt.subscribe(report)


def find_solver(name: str) -> Any:
    """PuLP's solver class for a name such as "cbc", "glpk" or "GUROBI_CMD"."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        available = {solver.lower(): solver for solver in pulp.listSolvers(onlyAvailable=True)}
    for candidate in (*_ALIASES.get(name.lower(), ()), name, f"{name}_CMD"):
        if candidate.lower() in available:
            return getattr(pulp, available[candidate.lower()])
    raise unknown("or missing solver", name, available.values())


def _run_other(model: Model, matrix: Matrix, settings: Settings) -> Run:
    solver = find_solver(settings.solver or "")
    accepted = inspect.signature(solver).parameters
    options: dict[str, Any] = {key: 0 for key in ("gapRel", "gapAbs") if key in accepted}
    closes_gap = "gapRel" in options or solver.name == "GLPK_CMD"  # whose default gap is zero
    limit = settings.budget.remaining
    if math.isfinite(limit):
        options["timeLimit"] = limit = math.ceil(limit)
    objective, began = model.lp.objective.copy(), time.perf_counter()
    try:
        model.lp.setObjective(objective * abs(matrix.cost_factor))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            answer = model.lp.solve(solver(msg=False, **options))
    except pulp.PulpSolverError as error:
        if settings.budget.expired:
            return Run("stopped")
        raise InputError(f"the solver {solver.name} failed: {error}") from None
    finally:
        model.lp.setObjective(objective)

    finished = time.perf_counter() - began < 0.9 * limit and not settings.budget.interrupted
    status = int(getattr(answer, "status", answer))
    if finished and status in (-1, -2):
        return Run("infeasible" if status == -1 else "unbounded")
    if hasattr(answer, "has_solution"):
        found, proven = answer.has_solution, status == 1
    else:
        found, proven = model.lp.sol_status in (1, 2), model.lp.sol_status == 1
    values = np.array([variable.varValue or 0.0 for variable in matrix.variables])
    if not found or not _satisfies(matrix, values * matrix.stretch):
        return Run("stopped")
    scaled = float(matrix.cost @ np.where(matrix.integer, np.rint(values), values)) * matrix.stretch
    if not (finished and proven and closes_gap):
        return Run("stopped", values, None, matrix.objective(scaled))
    # These solvers prune within a relative 1e-7 of the incumbent and print few digits.
    bound = matrix.proven_bound(scaled - 2e-7 * abs(scaled))
    return Run("solved", values, bound, matrix.objective(scaled))


def _satisfies(matrix: Matrix, values: Ints) -> bool:
    """A solver that was cut short may hand back a fractional point as its solution."""
    rows = np.repeat(np.arange(len(matrix.row_lower)), np.diff(matrix.start))
    activity = np.bincount(rows, values[matrix.index] * np.array(matrix.value), len(matrix.row_lower))
    slack = 1e-5 * max(1.0, float(np.abs(values).max()))
    whole = np.abs(values - np.rint(values))[matrix.integer] < 1e-4
    return bool(
        whole.all()
        and (activity >= matrix.row_lower - slack).all()
        and (activity <= matrix.row_upper + slack).all()
    )
