"""What every format is turned into: batches of rows, whose cells are still as the file has them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellmodel.arrays import Bools, Ints

MISSING = pa.array(["", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "\\n"])
COMMENT, REPEATED_HEADER, TOTALS = "a comment", "the header again", "a row of totals"


@dataclass(frozen=True)
class Batch:
    lines: Ints  # each row's line, or its place in a binary file, from 1
    columns: dict[str, pa.Array]  # by role
    faults: dict[str, Bools] = field(default_factory=dict)  # the rows to skip, by reason

    def only(self, rows: Bools) -> "Batch":
        mask = pa.array(rows)
        return Batch(self.lines[rows], {role: cells.filter(mask) for role, cells in self.columns.items()})


@dataclass(frozen=True)
class Rows:
    format: str
    batches: Iterator[Batch]
    headings: Mapping[str, str] = field(default_factory=dict)  # by role, where the file names its columns
    separator: str = ""
    count: int = 0  # of rows, where it is known before they are read


def as_text(cells: pa.Array) -> pa.Array:
    """With "" where a value is missing."""
    if cells.type == pa.string():
        return cells.fill_null("") if cells.null_count else cells
    if pa.types.is_floating(cells.type):  # pandas keeps whole ids as floats where some are missing
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    return cells.cast(pa.string()).fill_null("")


def flags(mask: pa.Array) -> Bools:
    return np.asarray(mask.fill_null(False).to_numpy(zero_copy_only=False))


def matches(text: pa.Array, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def is_missing(cells: pa.Array) -> Bools:
    return flags(pc.is_in(pc.ascii_lower(cells), MISSING) if cells.type == pa.string() else cells.is_null())
