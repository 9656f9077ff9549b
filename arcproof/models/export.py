"""LP and MPS files, with a map from their names back to the user's labels."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pulp

from arcproof.core.errors import InputError
from arcproof.core.output import PathLike, atomic
from arcproof.core.result import FORMAT
from arcproof.models.model import Model


def require_model_file(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")


def write_model(model: Model, path: PathLike) -> list[str]:
    """Write the model and `<path>.names.json`; returns what a reader of the file should know."""
    require_model_file(path)
    mps = Path(path).suffix.lower() == ".mps"
    notes = []
    if mps and model.maximizes:
        notes.append("MPS has no portable way to maximise, so the file minimises the negated objective.")
    if any(float(f"{value:.12g}") != value for value in _numbers(model)):
        notes.append("Some numbers need more than the 12 digits that the file keeps, and are rounded.")
    names = {
        "format": FORMAT,
        "problem": model.problem.name,
        "options": model.problem.options,
        "objective_sign": -1 if mps and model.maximizes else 1,
        "nodes": dict(zip(model.tokens, model.problem.node_names)),
        "notes": notes,
    }
    with atomic(f"{path}.names.json") as names_draft, atomic(path) as draft:
        names_draft.write_text(json.dumps(names, indent=1), encoding="utf-8")
        if mps:
            with _as_minimisation(model):
                model.lp.writeMPS(str(draft))
        else:
            model.lp.writeLP(str(draft))
    return notes


@contextmanager
def _as_minimisation(model: Model) -> Iterator[None]:
    """Asked to change the sense itself, PuLP 3 negates the objective and PuLP 4 does not."""
    if not model.maximizes:
        yield
        return
    objective = model.lp.objective
    model.lp.setObjective(-1 * objective)
    model.lp.sense = pulp.LpMinimize
    try:
        yield
    finally:
        model.lp.setObjective(objective)
        model.lp.sense = pulp.LpMaximize


def _numbers(model: Model) -> set[float]:
    numbers = set(model.objective_terms().values())
    for constraint in model.lp.constraints():
        numbers.update(constraint.values(), [constraint.constant])
    return numbers | {
        bound for column in model.columns for bound in (column.lowBound, column.upBound) if bound
    }
