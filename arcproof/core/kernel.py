"""One source for each hot loop, run either by Numba or by Python.

A kernel takes integers, one-dimensional integer arrays and NamedTuples of those. It leaves its
arguments unchanged, allocates with `filled`, `indices`, `scratch` and `copied`, and returns its
results. Uncompiled, it gets lists of Python integers, so no sum can wrap and nothing waits for
the compiler. Compiled, it gives the same results.
"""

import os
import sys
import threading
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from arcproof.core.budget import Budget

Ints = NDArray[Any]
P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Leaves room to add a few such values without wrapping.
MACHINE_LIMIT = 1 << 60
# About two seconds of uncompiled running; past that, compiling pays. It pays much sooner
# once Numba is loaded, and again where the machine code only has to be read from disk.
COMPILE_AFTER_WORK = 4_000_000
_COMPILE_SECONDS = 15

_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []
_compiled: dict[Callable[..., Any], Any] = {}
_uncompiled_work: Counter[Callable[..., Any]] = Counter()
_compiler_lock = threading.Lock()


def kernel(function: F) -> F:
    """Mark a function that `run` or other kernels may call."""
    _unregistered.append((function, {}))
    return function


def step(function: F) -> F:
    """Mark a kernel's helper that allocates nothing: it is inlined, without reference counting."""
    _unregistered.append((function, {"_nrt": False, "forceinline": True}))
    return function


def filled(length: int, value: int) -> Ints:
    """An array for weights, distances and other numbers."""
    return cast(Ints, [value] * length)


def indices(length: int, value: int) -> Ints:
    """An array for node and edge positions: half the memory traffic of `filled`."""
    return cast(Ints, [value] * length)


def scratch(length: int) -> Ints:
    """An array that is written before it is read, so that untouched memory costs nothing."""
    return cast(Ints, [0] * length)


def copied(values: Ints) -> Ints:
    return values.copy()


def integer_array(values: Any) -> Ints:
    """Integers as int64 where they are safely small, else as Python integers."""
    try:
        array = np.asarray(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)
    return array.astype(object) if magnitude(array) >= MACHINE_LIMIT else array


def magnitude(values: Ints) -> int:
    """The largest absolute value."""
    return max(int(values.max()), -int(values.min())) if len(values) else 0


def run(function: Callable[P, R], work: int, largest: int = 0) -> Callable[P, R]:
    """The kernel, ready to call with arrays.

    `work` estimates its steps. `largest` bounds the numbers that it computes; an integer
    argument such as `infinity` counts as such a bound too.
    """

    def call(*arguments: Any) -> Any:
        budget = next((argument for argument in arguments if isinstance(argument, Budget)), None)
        if largest < MACHINE_LIMIT and _fits_machine(arguments) and _worth_compiling(function, work, budget):
            return _run_compiled(_compile(function), arguments, budget)
        return _as_arrays(cast(Any, function)(*map(_as_lists, arguments)))

    return cast(Callable[P, R], call)


def _worth_compiling(function: Callable[..., Any], work: int, budget: Budget | None) -> bool:
    mode = os.environ.get("ARCPROOF_COMPILE", "auto")
    if mode in ("always", "never"):
        return mode == "always"
    if function in _compiled:
        return True
    _uncompiled_work[function] += work
    threshold = COMPILE_AFTER_WORK // (16 if _compiled else 1)
    if _is_on_disk(function):
        threshold //= 8
    elif budget is not None and budget.remaining < _COMPILE_SECONDS:
        threshold = 8 * COMPILE_AFTER_WORK  # the compiler would overrun the time limit
    return _uncompiled_work[function] > threshold


def compilations() -> int:
    """How many kernels this process has had to compile rather than load."""
    return sum(len(machine_code.stats.cache_misses) for machine_code in _compiled.values())


@cache
def _is_on_disk(function: Callable[..., Any]) -> bool:
    """A guess from Numba's file names, because asking Numba would mean loading it."""
    if os.environ.get("NUMBA_CACHE_DIR"):
        return False
    source = Path(function.__code__.co_filename)
    pattern = (
        f"__pycache__/{source.stem}.{function.__name__}-*.py{sys.version_info[0]}{sys.version_info[1]}.nbi"
    )
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in source.parent.glob(pattern))


def _fits_machine(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    if isinstance(value, tuple):
        return all(map(_fits_machine, value))
    return not isinstance(value, int) or abs(value) < MACHINE_LIMIT


def _rebuilt(value: tuple[Any, ...], convert: Callable[[Any], Any]) -> tuple[Any, ...]:
    items = map(convert, value)
    return type(value)(*items) if hasattr(value, "_fields") else tuple(items)


def _as_lists(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return _rebuilt(value, _as_lists) if isinstance(value, tuple) else value


def _as_arrays(value: Any) -> Any:
    if isinstance(value, list):
        return integer_array(value)
    return _rebuilt(value, _as_arrays) if isinstance(value, tuple) else value


def _compile(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    with _compiler_lock:
        if not _compiled:
            _register_allocators()
        while _unregistered:
            helper, options = _unregistered.pop()
            register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(helper)
        if function not in _compiled:
            try:
                _compiled[function] = numba.njit(cache=True, nogil=True)(function)
            except RuntimeError:  # no folder to keep the cache in
                _compiled[function] = numba.njit(nogil=True)(function)
    return _compiled[function]


def _register_allocators() -> None:
    from numba.extending import overload

    overload(filled)(lambda length, value: lambda length, value: np.full(length, value, np.int64))
    overload(indices)(lambda length, value: lambda length, value: np.full(length, value, np.int32))
    overload(scratch)(lambda length: lambda length: np.empty(length, np.int64))
    overload(copied)(lambda values: lambda values: values.copy())


def _run_compiled(function: Any, arguments: tuple[Any, ...], budget: Budget | None) -> Any:
    if budget is None:
        return function(*arguments)
    # Machine code sees neither the clock nor signals, so it runs aside while this thread watches both.
    stop = np.array([budget.expired], np.int8)
    ended: list[Any] = []

    def work() -> None:
        try:
            ended.append(function(*(stop if argument is budget else argument for argument in arguments)))
        except BaseException as error:
            ended.append(error)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(0.02)
            stop[0] = budget.expired
    finally:
        stop[0] = True
    if isinstance(ended[0], BaseException):
        raise ended[0]
    return ended[0]
