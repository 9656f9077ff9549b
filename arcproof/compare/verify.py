"""Checking a stored answer, from arcproof or from any other program."""

import math
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from arcproof.compare.forwarding import checked_tables, holds_tables
from arcproof.core.errors import CheckError, InputError, quote
from arcproof.core.numbers import Number, exact, show, to_number
from arcproof.core.output import PathLike
from arcproof.core.result import FORMAT, Outcome, Result, Status
from arcproof.formats.json_text import parse_json
from arcproof.formats.next_hops import read_next_hops
from arcproof.formats.source import open_source
from arcproof.methods.solve import checked
from arcproof.problems.base import Problem
from arcproof.problems.tree_pair import TreePair


class Verdict(NamedTuple):
    """`result.status` is what was verified, which may be less than what was `claimed`."""

    result: Result
    claimed: str | None


def read_answer(path: PathLike, problem: str) -> Any:
    source = open_source(path)
    if problem == "tree-pair" and source.suffix in (".csv", ".tsv", ".xlsx"):
        return read_next_hops(source)
    answer = parse_json(source, exact=True)
    if isinstance(answer, Mapping):
        if answer.get("format", FORMAT) != FORMAT:
            raise source.error(
                None, f"format {quote(answer['format'])} is unknown; this release reads format {FORMAT}"
            )
        if answer.get("problem", problem) != problem:
            raise source.error(None, f"this answers {quote(answer['problem'])}, not {problem}")
    return answer


def verify(problem: Problem[Any], answer: Any) -> Verdict:
    """Check the solution, its stated objective and its certificate. A claim without a certificate is not taken up."""
    fields: Mapping[str, Any] = answer if isinstance(answer, Mapping) else {}
    claimed = fields.get("status")
    if claimed not in (None, "optimal", "feasible", "infeasible", "unbounded", "unknown"):
        raise CheckError(f"{quote(claimed)} is not a status")
    if isinstance(problem, TreePair) and holds_tables(answer):
        trees, values = zip(*checked_tables(problem, answer))
        objective = max(values) if problem.by_gap else exact(sum(values))
        result = Result(problem, "the given answer", "feasible", objective, None, 0.0, trees)
    else:
        result = _checked_claim(problem, answer, fields, claimed)
    for key in "objective", "objective_exact":
        if fields.get(key) is not None and result.objective is not None:
            _require_objective(fields[key], result.objective)
    return Verdict(result, claimed)


def _checked_claim(
    problem: Problem[Any], answer: Any, fields: Mapping[str, Any], claimed: Status | None
) -> Result:
    solution = None
    if claimed in (None, "optimal", "feasible") or fields.get("solution") is not None:
        solution = problem.solution_from(answer)
    if claimed == "infeasible" and solution is not None:
        raise CheckError("the answer says infeasible, yet holds a solution")
    if (
        claimed is not None
        and claimed not in ("feasible", "unknown")
        and fields.get("certificate") is not None
    ):
        outcome = Outcome(claimed, solution, certificate=problem.certificate_from(fields["certificate"]))
    else:
        outcome = Outcome("unknown" if solution is None else "feasible", solution)
    return checked(problem, str(fields.get("method", "the given answer")), outcome)


def _require_objective(stated: Any, objective: Number) -> None:
    try:
        value = to_number(stated)
    except InputError as error:
        raise CheckError(f"the stated objective {error}") from None
    # Other programs add in floating point; a whole number or a fraction in a string is exact.
    close = not isinstance(stated, int | str) and math.isclose(value, objective, rel_tol=1e-9)
    if value != objective and not close:
        raise CheckError(
            f"the answer states the objective {show(value)}, but its solution is worth {show(objective)}"
        )


def stored_options(answer: Any, accepted: Collection[str]) -> dict[str, Any]:
    """The single-valued options that an answer records, and the root that a pair of trees names."""
    if not isinstance(answer, Mapping):
        return {}
    options, solution = answer.get("options"), answer.get("solution", answer)
    stored = dict(options) if isinstance(options, Mapping) else {}
    if isinstance(solution, Mapping) and "root" in solution:
        stored.setdefault("root", solution["root"])
    return {
        key: str(value) if isinstance(value, Decimal) else value
        for key, value in stored.items()
        if key in accepted and isinstance(value, str | int | Decimal)
    }
