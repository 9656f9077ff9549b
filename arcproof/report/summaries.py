"""A table as CSV, Markdown or LaTeX."""

import re
from collections.abc import Callable
from pathlib import Path

from arcproof.core.errors import one_of
from arcproof.core.output import PathLike
from arcproof.core.text import Table, printable
from arcproof.formats.csv_output import csv_text

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


def markdown(table: Table) -> str:
    rows = [
        [re.sub(r"([\\|*_`<\[&])", r"\\\1", printable(cell)) for cell in row]
        for row in (table.columns, *table.rows)
    ]
    rows.insert(1, ["---", *["--:"] * (len(table.columns) - 1)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def latex(table: Table) -> str:
    def line(row: list[object]) -> str:
        cells = (
            re.sub(r"[\\~^&%$#_{}]", lambda sign: _LATEX.get(sign[0], f"\\{sign[0]}"), printable(c))
            for c in row
        )
        return "{}" * str(row[0]).startswith(("[", "*")) + " & ".join(cells) + " \\\\\n"

    head = f"\\begin{{tabular}}{{l{'r' * (len(table.columns) - 1)}}}\n\\hline\n{line(list(table.columns))}\\hline\n"
    return head + "".join(map(line, table.rows)) + "\\hline\n\\end{tabular}\n"


def summary_writer(path: PathLike) -> Callable[[Table], str]:
    writers: dict[str, Callable[[Table], str]] = {".csv": csv_text, ".md": markdown, ".tex": latex}
    return writers[one_of("summary format", Path(path).suffix.lower(), writers)]
