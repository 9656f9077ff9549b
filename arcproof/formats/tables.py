"""Tables as people save them: any usual delimiter, with or without titles, header and empty rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from arcproof.core.cells import Cells
from arcproof.core.errors import InputError, one_of, quote
from arcproof.core.kernel import Ints
from arcproof.formats.layout import Layout, Row, Schema, find_header, find_layout
from arcproof.formats.local_numbers import TextCells
from arcproof.formats.source import Source

_SAMPLE_ROWS = 200
_DELIMITERS = "\t;,| "
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_GUARDED = re.compile(r"'+[=+\-@\t\r]")


class Sheet(NamedTuple):
    """A table's columns by role or header, and each row's line."""

    columns: dict[str, Cells]
    lines: Ints


def read_table(source: Source, schema: Schema) -> Sheet:
    delimiter = _delimiter(source, schema)
    rows = _rows(source, source.text, delimiter)
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        raise source.error(None, "the file is empty")
    layout = find_layout(source, sample, schema)
    marks = _decimal_mark(source), "," if delimiter == ";" else "."
    body = chain(sample[layout.skipped :], rows)
    lines, cells = _checked(source, body, layout, schema)
    columns: dict[str, Cells] = {
        name: TextCells(cells[at :: layout.width], *marks) for at, name in layout.names.items()
    }
    return Sheet(columns, np.array(lines, np.int64))


def leading_rows(source: Source, schema: Schema) -> list[Row]:
    """The first rows, to tell one kind of table from another."""
    return list(islice(_rows(source, source.text, _delimiter(source, schema)), _SAMPLE_ROWS)) or [(1, [""])]


def label(cell: object) -> str:
    """A name as the user meant it, without the apostrophe that keeps a spreadsheet from running it."""
    text = str(cell)
    return text[1:] if text[:1] == "'" and _GUARDED.match(text) else text


def _decimal_mark(source: Source) -> str | None:
    given = source.options.decimal
    return None if given is None else _DECIMAL_MARKS[one_of("decimal mark", given, _DECIMAL_MARKS)]


def _delimiter(source: Source, schema: Schema) -> str:
    if (given := source.options.delimiter) is not None:
        given = {"tab": "\t", "\\t": "\t", "space": " "}.get(given, given)
        if len(given) != 1 or given in '"\r\n':
            raise InputError(f"the delimiter must be one character, 'tab' or 'space', not {quote(given)}")
        return given
    if declared := re.match(r'"?sep=([^"\n])"?\n', source.text):
        return declared[1]
    start, shares = source.text[:65_536], {}
    for delimiter in _DELIMITERS:
        rows: list[Row] = []
        try:
            rows.extend(islice(_rows(source, start, delimiter), _SAMPLE_ROWS))
        except InputError:  # the wrong delimiter, or a quoted cell that the sample cuts off
            rows = rows or [(0, [""])]
        if find_header(rows, schema) is not None:
            return delimiter
        data = [cells for _, cells in rows if not cells[0].startswith("#")]
        shares[delimiter] = sum(sum(map(bool, cells)) > 1 for cells in data) / max(1, len(data))
    # Names may hold spaces and numbers commas, so the rarer marks go first.
    return next(
        (delimiter for delimiter in _DELIMITERS if shares[delimiter] >= 0.5),
        max(shares, key=shares.__getitem__),
    )


def _rows(source: Source, text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, with their lines and without stray spaces."""
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == " ":
        lines = ("" if line.lstrip()[:1] in "#%" else line.replace("\t", " ").strip() for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if reader.line_num > line and row[-1].endswith("\n") and text.count('"') % 2:
                raise source.error(line, "a quotation mark is never closed")
            if any(cells) and not (line == 1 and cells[0].startswith("sep=")):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(line, f"{error}; is a quotation mark never closed?") from None


def _checked(
    source: Source, rows: Iterator[Row], layout: Layout, schema: Schema
) -> tuple[list[int], list[str]]:
    """The lines, and all cells row after row."""
    width, lines, flat = layout.width, [], []
    required = [(at, name) for at, name in layout.names.items() if name in schema.required]
    needed = max(at for at, name in layout.names.items() if name != f"column{at + 1}") + 1
    for line, cells in rows:
        if cells[0].startswith("#") and sum(map(bool, cells)) < min(needed, 2):
            continue
        if len(cells) != width:
            if len(cells) < needed or any(cells[width:]):
                hint = (
                    "; is the file truncated?"
                    if len(cells) < needed
                    else "; is a comma in a name or number unquoted?"
                )
                raise source.error(line, f"{len(cells)} cells where the table has {width} columns{hint}")
            cells = (cells + [""] * width)[:width]
        for at, name in required:
            if not cells[at]:
                raise source.error(line, f"the {name} is empty")
        lines.append(line)
        flat += cells
    return lines, flat
