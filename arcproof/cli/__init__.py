"""The command line: parse, call, print."""

import sys

from arcproof.cli.app import app

__all__ = ["main"]


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="arcproof")
