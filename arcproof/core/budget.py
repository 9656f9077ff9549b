"""Time limits and Ctrl-C, as one thing that a method polls."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class OutOfTimeError(Exception):
    """The budget ended where a method has nothing to return. `solve` turns it into `unknown`."""


class Budget:
    """The time left for one solve. Kernels poll it as `stop[0]`."""

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = math.inf if seconds is None else time.perf_counter() + seconds
        self.interrupted = False

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.perf_counter())

    @property
    def expired(self) -> bool:
        return self.interrupted or time.perf_counter() >= self.deadline

    def __getitem__(self, _: int) -> bool:
        return self.expired

    def enforce(self) -> None:
        if self.expired:
            raise OutOfTimeError

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let a first Ctrl-C end the budget. A second one raises as usual."""
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(_signal: int, _frame: FrameType | None) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
