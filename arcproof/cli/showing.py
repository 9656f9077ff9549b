"""Where an answer goes: the terminal, a file, a picture, a page."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arcproof.cli import options as shared
from arcproof.core.output import require_writable, write_text
from arcproof.formats.csv_output import csv_text
from arcproof.report import figures
from arcproof.report.page import write_report
from arcproof.report.results import json_text


@dataclass
class Showing:
    """Checked when it is made, so that a bad file name fails before a long solve rather than after it."""

    output: Path | None
    plot: Path | None = None
    report: Path | None = None

    @classmethod
    def take(cls, options: dict[str, Any], output: Path | None) -> "Showing":
        showing = cls(output, **shared.take(options, shared.PICTURES))
        for path in filter(None, vars(showing).values()):
            require_writable(path)
        if showing.plot:
            figures.require_plotting(showing.plot)
        return showing

    def pictures(self, subject: figures.Subject) -> None:
        if self.plot:
            figures.plot(subject, self.plot)
        if self.report:
            write_report(subject, self.report)

    def table(self, subject: Any, as_json: bool) -> None:
        """For what has one table and one JSON form."""
        print(json_text(subject.to_json()) if as_json else f"{subject}\n", end="")
        if self.output:
            is_csv = self.output.suffix.lower() == ".csv"
            write_text(self.output, csv_text(subject.table()) if is_csv else json_text(subject.to_json()))
        self.pictures(subject)
