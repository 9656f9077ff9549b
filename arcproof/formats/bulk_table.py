"""A large, regular table read straight from its bytes. Anything irregular is left to the general reader."""

import secrets
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from arcproof.core.cells import Cells, Locate, reduced
from arcproof.core.kernel import Ints, filled, indices, kernel, run, step
from arcproof.core.numbers import Column, Number
from arcproof.formats.layout import Layout
from arcproof.formats.local_numbers import TextCells

_NEWLINE, _SPACE, _QUOTE, _HASH, _MINUS, _POINT, _ZERO = b'\n "#-.0'


def bulk_columns(
    text: str, delimiter: str, layout: Layout, decimal: str | None, usual: str
) -> dict[str, Cells] | None:
    """The columns of rows that all have the same number of plain, filled cells; else None."""
    if not delimiter.isascii() or "\u00a0" in text:
        return None
    data = np.frombuffer(text.encode("utf-8", "surrogatepass"), np.uint8)
    if len(data) >= 2**31:
        return None
    regular, bounds = run(_cell_bounds, 3 * len(data))(data, ord(delimiter), layout.width)
    if not regular:
        return None
    return {
        name: BulkCells(data, bounds, layout.width, at, decimal, usual) for at, name in layout.names.items()
    }


class BulkCells(TextCells):
    """Cell i of the whole table lies between the separators bounds[i] and bounds[i + 1]."""

    def __init__(
        self, data: Ints, bounds: Ints, width: int, column: int, decimal: str | None, usual: str
    ) -> None:
        self._data, self._bounds, self._width, self._column = data, bounds, width, column
        self.decimal, self.usual = decimal, usual

    def __len__(self) -> int:
        return len(self._bounds) // self._width

    @cached_property
    def raw(self) -> list[str]:
        return self._texts(np.arange(self._column, len(self._bounds) - 1, self._width))

    def _texts(self, cells: Ints) -> list[str]:
        sizes = self._bounds[cells + 1] - self._bounds[cells]
        ends = sizes.cumsum()
        joined = self._data[np.arange(ends[-1]) + (self._bounds[cells] + 1 - ends + sizes).repeat(sizes)]
        joined[ends - 1] = _NEWLINE
        return bytes(joined.tobytes()).decode("utf-8", "surrogatepass").split("\n")[:-1]

    def numbers(
        self, name: str, locate: Locate, *, blank: Number | None = None, infinite: bool = False
    ) -> Column:
        places, values = run(_decimals, len(self._data))(self._data, self._bounds, self._width, self._column)
        if places < 0 or (places and (self.decimal or self.usual) != "."):
            return super().numbers(name, locate, blank=blank, infinite=infinite)
        return reduced(values, 10**places)

    def codes_with(self, other: Cells) -> tuple[Sequence[Hashable], Ints, Ints]:
        assert isinstance(other, BulkCells)
        # A multiplier that the file cannot know keeps hashing linear. It does not affect the result.
        multiplier = secrets.randbits(28) | 1 << 28 | 1
        firsts, codes = run(_intern, 2 * len(self._data))(
            self._data, self._bounds, self._width, self._column, other._column, multiplier
        )
        return self._texts(firsts), codes[::2].astype(np.int32), codes[1::2].astype(np.int32)


@kernel
def _cell_bounds(data: Ints, delimiter: int, width: int) -> tuple[bool, Ints]:
    count = 1
    for at in range(len(data)):
        count += (data[at] == delimiter) | (data[at] == _NEWLINE)
    bounds, cell, left = indices(count, -1), 0, width
    for at in range(len(data)):
        sign = data[at]
        if sign in (delimiter, _NEWLINE):
            begin, left = bounds[cell] + 1, left - 1
            padded = data[begin] <= _SPACE or data[at - 1] <= _SPACE
            if begin == at or padded or data[begin] in (_QUOTE, _HASH) or (sign == _NEWLINE) != (left == 0):
                return False, bounds
            cell, left = cell + 1, left or width
            bounds[cell] = at
    return True, bounds


@kernel
def _decimals(data: Ints, bounds: Ints, width: int, column: int) -> tuple[int, Ints]:
    """The values over 10 to the returned power; -1 unless all are plain and short."""
    rows = len(bounds) // width
    values, places, most, longest = filled(rows, 0), indices(rows, 0), 0, 0
    for row in range(rows):
        begin, end = bounds[row * width + column] + 1, bounds[row * width + column + 1]
        negative, point, value = data[begin] == _MINUS, end, 0
        for at in range(begin + negative, end):
            if data[at] == _POINT and point == end and begin + negative < at < end - 1:
                point = at
            elif _ZERO <= data[at] <= _ZERO + 9 and at - begin < 17:
                value = 10 * value + int(data[at]) - _ZERO
            else:
                return -1, values
        if begin + negative == end:
            return -1, values
        values[row], places[row] = -value if negative else value, max(0, end - point - 1)
        most, longest = max(most, places[row]), max(longest, point - begin)
    if most + longest > 17:
        return -1, values
    for row in range(rows):
        for _ in range(most - places[row]):
            values[row] *= 10
    return most, values


@kernel
def _intern(
    data: Ints, bounds: Ints, width: int, first: int, second: int, multiplier: int
) -> tuple[Ints, Ints]:
    """The first cell with each distinct text, and both columns' codes, interleaved."""
    count, slots = 2 * (len(bounds) // width), 16
    while slots < 2 * count:
        slots *= 2
    keys, codes, table = filled(count, 0), indices(count, 0), indices(slots, -1)
    for at in range(count):
        keys[at] = _key(data, bounds, (at >> 1) * width + (second if at & 1 else first), multiplier)
    firsts, first_keys, distinct = indices(count, 0), filled(count, 0), 0
    for at in range(count):
        key, cell = keys[at], (at >> 1) * width + (second if at & 1 else first)
        slot = (((key & 0x3FFFFFFF) * multiplier + (key >> 30 & 0x3FFFFFFF) * (multiplier >> 1)) >> 20) & (
            slots - 1
        )
        while table[slot] >= 0 and (
            first_keys[table[slot]] != key or (key < 0 and _differ(data, bounds, cell, firsts[table[slot]]))
        ):
            slot = (slot + 1) & (slots - 1)
        if table[slot] < 0:
            table[slot], firsts[distinct], first_keys[distinct] = distinct, cell, key
            distinct += 1
        codes[at] = table[slot]
    return firsts[:distinct], codes


@step
def _key(data: Ints, bounds: Ints, cell: int, multiplier: int) -> int:
    """A short text is its own key; a longer one gets a negative hash."""
    begin, end, key = bounds[cell] + 1, bounds[cell + 1], 0
    for at in range(begin, end):
        key = (key * 256 if end - begin <= 7 else key * multiplier % 0x7FFFFFFF) + int(data[at])
    return key if end - begin <= 7 else -1 - key


@step
def _differ(data: Ints, bounds: Ints, one: int, other: int) -> bool:
    size = bounds[one + 1] - bounds[one]
    if size != bounds[other + 1] - bounds[other]:
        return True
    for at in range(1, size):
        if data[bounds[one] + at] != data[bounds[other] + at]:
            return True
    return False
