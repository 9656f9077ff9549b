"""The Newton-Dinkelbach method, over any set that an oracle can search."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from arcproof.core.errors import InputError
from arcproof.core.numbers import exact, finite


class RatioOptimum(NamedTuple):
    ratio: int | Fraction
    solution: Any
    iterations: int


def dinkelbach(
    oracle: Callable[[Fraction], tuple[Any, Any, Any]], *, maximize: bool = False, guess: Any = 0
) -> RatioOptimum:
    """The least numerator / denominator over a finite set, exactly.

    `oracle(ratio)` returns (solution, numerator, denominator) for a solution that minimises
    numerator - ratio * denominator, or with `maximize` one that maximises it. Denominators must
    be positive. The search stops when that optimum is zero. Dinkelbach, 1967.

    >>> items = {"a": (3, 1), "b": (7, 4), "c": (9, 5)}
    >>> def oracle(ratio):
    ...     best = min(items, key=lambda item: items[item][0] - ratio * items[item][1])
    ...     return best, *items[best]
    >>> dinkelbach(oracle)
    RatioOptimum(ratio=Fraction(7, 4), solution='b', iterations=4)
    """
    ratio, best, iterations = finite("the guess", guess), None, 0
    while True:
        solution, numerator, denominator = oracle(Fraction(ratio))
        iterations += 1
        if (below := finite("the oracle's denominator", denominator)) <= 0:
            raise InputError(f"the oracle's denominator must be positive, not {denominator}")
        found = exact(finite("the oracle's numerator", numerator), below)
        if iterations > 1 and (found <= ratio if maximize else found >= ratio):
            return RatioOptimum(ratio, best, iterations)
        ratio, best = found, solution
