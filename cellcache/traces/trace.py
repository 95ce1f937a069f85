"""A trace that has been read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cellmodel.arrays import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class Trace:
    """Requests in time order. Equal times keep the file's order."""

    format: str
    time: Floats  # seconds on the trace's own clock
    content: Array  # int32, numbered in order of first request
    names: Sequence[str]  # of the contents
    sizes: Ints  # of the contents
    station: Array | None = None  # int32, into `station_names`; -1 where a row names none
    station_names: Sequence[str] = ()
    deadline: Floats | None = None
    notes: list[str] = field(default_factory=list)
