"""Numbers the distinct ids of a column as its batches arrive, and keeps each id once."""

from typing import Any

import numpy as np
import pyarrow as pa

from cellcache.traces.trace import Names
from cellmodel.arrays import Array, Floats
from cellmodel.jit import leaf
from cellmodel.randomness import scramble

_LOW = np.uint64(2**32 - 1)
_ONE, _HALF = np.uint64(1), np.uint64(32)


class _Table:
    """Open addressing. An entry is the upper half of an id's hash, and then its number + 1."""

    def __init__(self) -> None:
        self.count = 0
        self._table = np.zeros(1, np.uint64)

    def _make_room(self, rows: int) -> None:
        if 3 * (count := self.count + rows) > 2 * len(self._table):
            old, self._table = self._table, np.zeros(1 << (3 * count // 2).bit_length(), np.uint64)
            _move(old, self._table)


class Ids(_Table):
    def __init__(self) -> None:
        super().__init__()
        self._text = np.empty(0, np.uint8)
        self._offsets = np.zeros(1, np.int64)

    def number(self, cells: pa.Array) -> Array:
        """In order of first appearance. An empty id is -1."""
        text, offsets = _buffers(cells)
        self._make_room(len(cells))
        self._text = grown(self._text, int(self._offsets[self.count]) + int(offsets[-1] - offsets[0]))
        self._offsets = grown(self._offsets, self.count + len(cells) + 1)
        numbers = np.empty(len(cells), np.int32)
        self.count = _number(text, offsets, hashes(cells), self._table, self._text, self._offsets, self.count, numbers)
        return numbers

    def names(self, numbers: Array) -> Names:
        return Names(self._text[: self._offsets[self.count]], self._offsets[numbers], self._offsets[numbers + 1])

    def hashes(self, numbers: Array) -> Array:
        found = np.empty(self.count, np.uint64)
        _hash(self._text, self._offsets, found)
        return found[numbers]


class WholeIds(_Table):
    """For the integers of a binary file. Turning only the distinct ones into text is several times faster."""

    def __init__(self, kind: pa.DataType) -> None:
        super().__init__()
        self._values = np.empty(0, np.uint64 if pa.types.is_unsigned_integer(kind) else np.int64)

    def number(self, cells: pa.Array) -> Array:
        self._make_room(len(cells))
        self._values = grown(self._values, self.count + len(cells))
        values, numbers = cells.to_numpy().astype(np.uint64), np.empty(len(cells), np.int32)
        self.count = _number_whole(values, self._table, self._values.view(np.uint64), self.count, numbers)
        return numbers

    def names(self, numbers: Array) -> Names:
        _, offsets, text = pa.array(self._values[numbers]).cast(pa.large_string()).buffers()
        edges = np.frombuffer(offsets, np.int64, len(numbers) + 1)
        return Names(np.frombuffer(text, np.uint8), edges[:-1], edges[1:])


def grown(array: Array, length: int) -> Array:
    """With room for `length` entries. The new ones are 0, and take no memory until they are written."""
    if length <= len(array):
        return array
    larger = np.zeros(length + length // 2, array.dtype)
    larger[: len(array)] = array
    return larger


def hashes(cells: pa.Array) -> Array:
    """They depend on the text alone, and are the same on every machine."""
    found = np.empty(len(cells), np.uint64)
    _hash(*_buffers(cells), found)
    return found


def fractions(hashed: Array) -> Floats:
    """Hashes as numbers from 0 up to 1."""
    return (hashed >> np.uint64(11)) * 2.0**-53


def renumber(numbers: Array, count: int) -> Array:
    """Renumbers in place, in order of first appearance. Returns the old number of each new one."""
    old = np.empty(count, np.int32)
    return old[: _renumber(numbers, np.full(count, -1, np.int32), old)]


def _buffers(cells: pa.Array) -> tuple[Array, Array]:
    _, offsets, text = cells.buffers()
    views = np.frombuffer(text or b"", np.uint8), np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    for view in views:
        view.flags.writeable = False  # or numba would compile a kernel for each kind of buffer
    return views


@leaf
def _hash(text: Array, offsets: Array, found: Array) -> None:
    """FNV-1a, and then a scramble to spread its last byte over all the bits."""
    for row in range(len(found)):
        state = np.uint64(0xCBF29CE484222325)
        for at in range(offsets[row], offsets[row + 1]):
            state = (state ^ np.uint64(text[np.uint64(at)])) * np.uint64(0x100000001B3)
        found[row] = scramble(state)


@leaf
def _number(
    text: Array, offsets: Array, hashed: Array, table: Array, kept: Array, starts: Array, count: int, numbers: Array
) -> int:
    mask = np.uint64(len(table) - 1)
    for row in range(len(numbers)):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        tag, number = hashed[row] >> _HALF, -1
        place = tag & mask
        while length and number < 0:
            entry = table[place]
            if entry == 0:
                number, count = count, count + 1
                table[place] = tag << _HALF | np.uint64(count)
                starts[count] = starts[number] + length
                for at in range(length):
                    kept[np.uint64(starts[number] + at)] = text[np.uint64(start + at)]
            elif entry >> _HALF == tag:
                known: Any = np.int64(entry & _LOW) - 1
                first, at = starts[known], 0
                if starts[known + 1] - first == length:
                    while at < length and kept[np.uint64(first + at)] == text[np.uint64(start + at)]:
                        at += 1
                    if at == length:
                        number = known
            place = (place + _ONE) & mask
        numbers[row] = number
    return count


@leaf
def _number_whole(values: Array, table: Array, kept: Array, count: int, numbers: Array) -> int:
    mask = np.uint64(len(table) - 1)
    for row, value in enumerate(values):
        tag = scramble(value) >> _HALF
        place = tag & mask
        while table[place] and (table[place] >> _HALF != tag or kept[(table[place] & _LOW) - _ONE] != value):
            place = (place + _ONE) & mask
        if table[place] == 0:
            kept[count] = value
            count += 1
            table[place] = tag << _HALF | np.uint64(count)
        numbers[row] = (table[place] & _LOW) - _ONE
    return count


@leaf
def _move(old: Array, table: Array) -> None:
    mask = np.uint64(len(table) - 1)
    for entry in old:
        if entry:
            place = (entry >> _HALF) & mask
            while table[place]:
                place = (place + _ONE) & mask
            table[place] = entry


@leaf
def _renumber(numbers: Array, new: Array, old: Array) -> int:
    count = 0
    for row in range(len(numbers)):
        number = numbers[row]
        if number >= 0:
            if new[number] < 0:
                new[number], old[count] = count, number
                count += 1
            numbers[row] = new[number]
    return count
