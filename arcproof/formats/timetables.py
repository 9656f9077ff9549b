"""`read_timetable` and `write_timetable`."""

import os
from pathlib import Path
from typing import Any

from arcproof.core.output import PathLike, write_text
from arcproof.formats.csv_output import csv_text
from arcproof.formats.source import FileOptions, open_source
from arcproof.formats.trips import deadheads_table, read_trips, trips_table
from arcproof.problems.fleet import Timetable


def read_timetable(instance: Any, **options: Any) -> Timetable:
    """A timetable from a table of trips. The options are those of `read`."""
    if not isinstance(instance, str | os.PathLike):
        return instance if isinstance(instance, Timetable) else Timetable.from_trips(instance)
    return read_trips(open_source(instance, FileOptions(**options)))


def write_timetable(timetable: Timetable, path: PathLike) -> list[Path]:
    """Write the trips as CSV, and any empty runs beside them as NAME.deadheads.csv; returns the files."""
    tables = {Path(path): trips_table(timetable)}
    if timetable.deadheads:
        tables[Path(path).with_suffix(".deadheads.csv")] = deadheads_table(timetable)
    for file, table in tables.items():
        write_text(file, csv_text(table))
    return list(tables)
