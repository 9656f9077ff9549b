"""The commands, gathered."""

from typing import Annotated

import typer

from arcproof.cli import browsing, solving, testing
from arcproof.core.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"arcproof {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Network optimisation with proof. Every answer is checked before it is shown.

    Try: arcproof compare tree-pair sndlib/nobel-eu

    Exit codes: 0 an answer, 1 a failed check or a conflict, 2 bad input, 3 unknown.
    """


for _command in (
    solving.solve,
    solving.compare,
    solving.export,
    solving.verify,
    testing.validate,
    testing.falsify,
    testing.study,
    browsing.info,
    browsing.list_,
    browsing.generate,
    browsing.convert,
):
    app.command(_command.__name__.rstrip("_"))(_command)
