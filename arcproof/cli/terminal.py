"""Standard output, standard error, exit codes and the live progress line."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import typer

from arcproof.core.errors import CheckError, InputError
from arcproof.core.numbers import Number, show
from arcproof.core.result import Progress, relative_gap
from arcproof.core.text import printable

FAILED, BAD_INPUT, UNKNOWN, INTERRUPTED = 1, 2, 3, 130


def say(lines: Iterable[str]) -> None:
    """Notes go to standard error, which keeps standard output for the answer."""
    for line in lines:
        print(printable(line), file=sys.stderr)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say([record.getMessage()])


@contextmanager
def reporting_errors() -> Iterator[None]:
    logger, handler = logging.getLogger("arcproof"), _Notes(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    except InputError as error:
        say([f"Error: {error}"])
        raise typer.Exit(BAD_INPUT) from None
    except CheckError as error:
        say([f"Check failed: {error}"])
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt as stop:
        say([" ".join(["Stopped.", *getattr(stop, "__notes__", ())])])
        raise typer.Exit(INTERRUPTED) from None
    except MemoryError:
        say(["Error: this input needs more memory than there is"])
        raise typer.Exit(BAD_INPUT) from None
    finally:
        logger.removeHandler(handler)


@contextmanager
def live() -> Iterator[Callable[[str], Progress | None]]:
    """On a terminal, gives each method a line with its incumbent, bound and gap."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:

        def watch(method: str) -> Progress:
            def update(best: Number | None, bound: Number | None) -> None:
                gap = relative_gap(best, bound)
                figures = (
                    f"best {show(best)}, bound {show(bound)}, gap {'-' if gap is None else f'{gap:.2%}'}"
                )
                status.update(Text(f"{method}: {figures} (Ctrl-C keeps the best)"))

            status.update(Text(method))
            return update

        yield watch


@contextmanager
def counting(what: str, total: int | None) -> Iterator[Callable[[], None]]:
    """On a terminal, a progress bar that the yielded function advances."""
    from rich import progress
    from rich.console import Console

    columns = *progress.Progress.get_default_columns(), progress.MofNCompleteColumn()
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(what, total=total)
        yield lambda: bar.advance(task)
