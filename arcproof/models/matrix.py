"""A model as arrays, scaled to the whole numbers in which a solver's tolerances are harmless."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from arcproof.core.budget import Budget
from arcproof.core.kernel import Ints
from arcproof.core.numbers import Number, exact
from arcproof.models.model import Model

# Within these, rounding errors stay far below the distance between two objective values.
_TRUSTED_COST = 1e9
_TRUSTED_OBJECTIVE = 1e11
_TRUSTED_COEFFICIENT = 1e7
# HiGHS reads 1e20 as infinite and fails well before that.
_LARGEST = 1e15


class Matrix:
    """Always a minimisation. Columns start with the model's own; a user's additions follow."""

    def __init__(self, model: Model, budget: Budget) -> None:
        own = {variable.name for variable in model.columns}
        self.variables = model.columns + [other for other in model.lp.variables() if other.name not in own]
        column = {variable.name: at for at, variable in enumerate(self.variables)}
        self.integer = np.array([variable.cat == "Integer" for variable in self.variables])
        self.constraints = list(model.lp.constraints())
        self.start, self.index, self.value = [0], list[int](), list[float]()
        for constraint in self.constraints:
            for variable, coefficient in constraint.items():
                self.index.append(column[variable.name])
                self.value.append(coefficient)
            self.start.append(len(self.index))
            if len(self.start) % 4096 == 0:
                budget.enforce()

        right = np.array([-constraint.constant for constraint in self.constraints], float)
        sense = np.array([constraint.sense for constraint in self.constraints])
        ranges = [
            _bounds([variable.lowBound for variable in self.variables], -math.inf),
            _bounds([variable.upBound for variable in self.variables], math.inf),
            np.where(sense >= 0, right, -math.inf),
            np.where(sense <= 0, right, math.inf),
        ]
        # Stretching all ranges alike stretches a pure LP's solutions and nothing else.
        self.stretch = 1.0 if self.integer.any() else float(model.quantity_scale)
        largest = (
            max(float(np.abs(limits[np.isfinite(limits)]).max(initial=0)) for limits in ranges) * self.stretch
        )
        self.stretch *= _shrinking(largest) if not self.integer.any() else 1.0
        self.lower, self.upper, self.row_lower, self.row_upper = (limits * self.stretch for limits in ranges)

        self.unit = model.unit if model.keeps_its_objective else None
        terms = model.objective_terms()
        self.constant = terms.pop("")
        cost = np.zeros(len(self.variables))
        cost[[column[name] for name in terms]] = list(terms.values())
        self.cost_factor = (-1.0 if model.maximizes else 1.0) / float((self.unit or 1) * model.quantity_scale)
        steepest = float(np.abs(cost * self.cost_factor).max(initial=0))
        self.cost_factor *= _shrinking(steepest)
        self.cost = cost * self.cost_factor
        coefficients = np.abs(np.array(self.value))
        self.trusted_rows = largest <= _TRUSTED_OBJECTIVE and bool(
            ((coefficients <= _TRUSTED_COEFFICIENT) & (coefficients >= 1 / _TRUSTED_COEFFICIENT)).all()
        )
        self._trusted = self.trusted_rows and steepest <= _TRUSTED_COST
        self._steepest = steepest

    def objective(self, scaled: float) -> float:
        """The model's objective for the solver's."""
        return scaled / self.cost_factor / self.stretch + self.constant

    def can_prove(self, objective: float) -> bool:
        return self._trusted and abs(objective) <= _TRUSTED_OBJECTIVE * (self.unit or 1)

    def proven_bound(self, scaled: float) -> Number | None:
        """The solver's bound, weakened by what doubles may have lost and rounded to a possible objective."""
        if self.unit is None or not math.isfinite(scaled) or not self.trusted_rows:
            return None
        sign = 1 if self.cost_factor > 0 else -1
        units = sign * self.objective(scaled) / float(self.unit)
        if self.can_prove(self.objective(scaled)):
            doubt = 0.01 + abs(units) * 1e-12
        else:
            doubt = 1 + 1e-6 * max(abs(units), self._steepest)
        return exact(sign * math.ceil(Fraction(units - doubt)) * self.unit)


def _bounds(values: list[Any], missing: float) -> Ints:
    return np.array([missing if value is None else value for value in values], float)


def _shrinking(largest: float) -> float:
    """A power of two that brings a magnitude within the solver's range."""
    return 1.0 if largest <= _LARGEST else 2.0 ** -math.ceil(math.log2(largest / _TRUSTED_COST))
