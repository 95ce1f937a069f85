"""Splits lines into fields.

pyarrow's CSV reader cannot do it: it refuses rows of uneven length and runs of blanks, and loses the line numbers.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from cellcache.traces.batches import COMMENT, Batch
from cellcache.traces.lines import NEWLINE, count_lines
from cellcache.traces.words import WORD, first_marked, marks, words_of
from cellmodel import limits
from cellmodel.arrays import Array
from cellmodel.jit import inlined, leaf

BLANK, QUOTE, HASH = b' "#'
WHOLE_LINE = "\n"  # as a separator
ANY_WIDTH = 2**30

_FINE, _REMARK, _FEW, _MANY, _OPEN_QUOTE, _JOINED = range(6)
_FAULTS = {_REMARK: COMMENT, _FEW: "too few fields", _MANY: "too many fields", _OPEN_QUOTE: "an unclosed quote"}
_LITERAL, _UNCLOSED, _UNFINISHED = -1, -2, -3
_LONGEST_FIELD = limits.LINE_BYTES.most


@dataclass(frozen=True)
class Layout:
    separator: str  # a space stands for any run of blanks
    places: Mapping[str, int]  # each role's column, from 0
    fewest: int  # fields in a row
    most: int  # not counting empty ones at its end
    top: int = 0  # lines above the first row


def split_blocks(blocks: Iterable[bytes], layout: Layout, notes: list[str]) -> Iterator[Batch]:
    """Empty rows are passed over."""
    line, rest, joined = 1, b"", False
    for block in _with_end(blocks):
        is_last = not block.endswith(b"\n")
        while line <= layout.top and block:
            block, line = block.partition(b"\n")[2], line + 1
        data = rest + (block.replace(b"::", b"\t") if layout.separator == "::" else block) + b"\n" * is_last
        batch, faults, used, line = _batch(data, layout, line, is_last)
        rest = data[used:]
        if not joined and (joined := _JOINED in faults):
            notes.append(
                f"A quoted field runs over several lines, first from line {batch.lines[faults == _JOINED][0]}."
            )
        if len(batch.lines):
            yield batch


def _with_end(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The last block, and no other, lacks a line end."""
    block = b"\n"
    for block in blocks:
        yield block
    if block.endswith(b"\n"):
        yield b""


def _batch(data: bytes, layout: Layout, line: int, is_last: bool) -> tuple[Batch, Array, int, int]:
    wanted = sorted(set(layout.places.values()))
    slots = np.full(wanted[-1] + 1, -1, np.int64)
    slots[wanted] = range(len(wanted))
    room, stride = count_lines(data), len(data) + WORD
    # pyarrow's pool hands the same memory out again, where numpy would take fresh pages for every block.
    padded, texts = (np.frombuffer(pa.allocate_buffer(count * stride), np.uint8) for count in (1, len(wanted)))
    padded[: len(data)] = np.frombuffer(data, np.uint8)
    offsets = np.empty((len(wanted), room + 1), np.int32)
    offsets[:, 0] = stride * np.arange(len(wanted))
    lines, faults = np.empty(room, np.int64), np.empty(room, np.uint8)
    separator = ord("\t" if layout.separator == "::" else layout.separator)
    shape = (separator, slots, layout.fewest, layout.most)
    rows, used, line = _split(
        padded[: len(data)], words_of(padded), *shape, line, is_last, words_of(texts), offsets, lines, faults
    )
    columns = {
        role: pa.StringArray.from_buffers(rows, pa.py_buffer(offsets[slots[place]]), pa.py_buffer(texts))
        for role, place in layout.places.items()
    }
    faults = faults[:rows]
    by_reason = {reason: faults == code for code, reason in _FAULTS.items()} if faults.any() else {}
    return Batch(lines[:rows], columns, by_reason), faults, used, line


@inlined
def _byte(data: Array, at: int) -> int:
    """An unsigned index spares the test for a negative one."""
    return int(data[np.uint64(at)])


@inlined
def _after_blanks(data: Array, at: int, separator: int) -> int:
    byte = _byte(data, at)
    while byte <= BLANK and byte != NEWLINE and (byte != separator or separator == BLANK):
        at += 1
        byte = _byte(data, at)
    return at


@inlined
def _field_end(data: Array, words: Array, at: int, separator: int) -> int:
    if separator == BLANK:
        while _byte(data, at) > BLANK:
            at += 1
        return at
    while True:
        word = words[np.uint64(at)]
        found = marks(word, separator) | marks(word, NEWLINE)
        if found:
            return at + first_marked(found)
        at += WORD


@leaf
def _closing_quote(data: Array, start: int, separator: int) -> tuple[int, int]:
    """Where the quoted field that opens at `start` closes, and how many line ends it holds."""
    at, breaks = start + 1, 0
    while at < len(data):
        if data[at] == NEWLINE:
            if separator == BLANK or at - start > _LONGEST_FIELD:
                return _UNCLOSED, 0
            breaks += 1
        elif data[at] == QUOTE:
            if data[at + 1] != QUOTE:
                after = _after_blanks(data, at + 1, separator)
                if data[after] == separator or data[after] == NEWLINE or (separator == BLANK and after > at + 1):
                    return at, breaks
                return (_UNCLOSED if breaks else _LITERAL), 0
            at += 1
        at += 1
    return _UNFINISHED, 0


@leaf
def _split(
    data: Array,
    words: Array,
    separator: int,
    slots: Array,
    fewest: int,
    most: int,
    line: int,
    is_last: bool,
    texts: Array,
    offsets: Array,
    lines: Array,
    faults: Array,
) -> tuple[int, int, int]:
    """Copies field k of each row into `texts`, at `offsets[slots[k]]`. Returns the rows, bytes used and next line."""
    at = row = 0
    while at < len(data):
        row_start, field, filled, breaks, fault = at, 0, 0, 0, _FINE
        is_remark = _byte(data, _after_blanks(data, at, separator)) == HASH
        for slot in range(len(offsets)):
            offsets[slot, row + 1] = offsets[slot, row]
        while True:
            start = _after_blanks(data, at, separator)
            slot, end = slots[field] if field < len(slots) else -1, _LITERAL
            if _byte(data, start) == QUOTE and not is_remark:
                end, wraps = _closing_quote(data, start, separator)
                if end == _UNFINISHED and not is_last:
                    return row, row_start, line
                if end < _LITERAL and field < len(slots):
                    fault = _OPEN_QUOTE
                breaks += wraps
            is_quoted = end >= 0
            if is_quoted:
                at = _field_end(data, words, end + 1, separator)
                start = _after_blanks(data, start + 1, BLANK)
            else:
                at = _field_end(data, words, start, separator)
                end = at
            while end > start and _byte(data, end - 1) <= BLANK:
                end -= 1
            field += 1
            if end > start:
                filled = field
            if slot >= 0:
                length = offsets[slot, row]
                if is_quoted:
                    while start < end:
                        texts[np.uint64(length)] = words[np.uint64(start)]
                        start += 2 if _byte(data, start) == QUOTE else 1
                        length += 1
                else:
                    for step in range(0, end - start, WORD):
                        texts[np.uint64(length + step)] = words[np.uint64(start + step)]
                    length += max(end - start, 0)
                offsets[slot, row + 1] = length
            at += 1
            if _byte(data, at - 1) == NEWLINE:
                break
        # A short last line with no line end was probably cut off, perhaps within an id.
        least = most if is_last and at == len(data) and most < ANY_WIDTH else fewest
        if filled:
            if is_remark:
                fault = _REMARK
            elif fault == _FINE and (filled if separator == BLANK else field) < least:
                fault = _FEW
            elif fault == _FINE:
                fault = _MANY if filled > most else _JOINED if breaks else _FINE
            lines[row], faults[row] = line, fault
            row += 1
        line += 1 + breaks
    return row, at, line
