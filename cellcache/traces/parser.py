"""Turns rows into requests: reads their values, and leaves out those that are none or are not in the sample."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellcache.scenario.trace_settings import TraceSettings
from cellcache.traces.batches import Batch, Rows, as_text, flags, is_missing, matches
from cellcache.traces.columns import unit_of
from cellcache.traces.dates import TIME_OF_DAY
from cellcache.traces.ids import draws
from cellcache.traces.sieve import HTTP, Tally, holds
from cellcache.traces.sizes import Sizes
from cellcache.traces.times import Times
from cellcache.traces.trace import Skipped
from cellmodel.arrays import Array, Bools
from cellmodel.errors import InputError
from cellmodel.tabular import unit_in

IDS = ("content", "station", "client")
_FIXED_UNITS = {"oracleGeneral": "s"}

Parsed = tuple[dict[str, pa.Array], dict[str, Array]]  # the ids and the numbers, by role


class Parser:
    def __init__(self, rows: Rows, settings: TraceSettings, notes: list[str]) -> None:
        self._headings, self._settings, self._notes = rows.headings, settings, notes
        self._tally = Tally("at record" if rows.format in ("parquet", "oracleGeneral") else "on line")
        headings = defaultdict(str, rows.headings)
        time_unit = settings.time_unit or unit_of(headings["time"], "time") or _FIXED_UNITS.get(rows.format)
        size_unit = settings.size_unit or unit_of(headings["size"], "size")
        if not size_unit and unit_in(headings["size"]):
            notes.append(f"The column {headings['size']!r} is taken as bytes: see demand.size_unit.")
        self._times = Times("time", time_unit, rows, settings, notes)
        deadline_unit = unit_of(headings["deadline"], "deadline") or time_unit
        self._deadlines = Times("deadline", deadline_unit, rows, settings, notes)
        self._sizes = Sizes(size_unit, settings.decimal)
        self._ignored: set[str] | None = None
        self._requests = self._sampled = 0

    def parse(self, batches: Iterable[Batch]) -> Iterator[Parsed]:
        for batch in batches:
            self._tally.begin(len(batch.lines))
            batch = self._without(batch, batch.faults)
            if not len(batch.lines):
                continue
            if self._ignored is None:
                self._ignored = self._look_over(batch)
            columns = {role: cells for role, cells in batch.columns.items() if role not in self._ignored}
            http = {why: ~holds(columns[role], good) for role, (_, good, why) in HTTP.items() if role in columns}
            batch = self._without(Batch(batch.lines, columns), http)
            if len(batch.lines) and (requests := self._requests_in(batch)):
                yield requests

    def finish(self) -> dict[str, Skipped]:
        """Refuses a file that gave too little. Returns the skipped rows, by reason."""
        self._tally.check(0.5)
        skipped = self._tally.described(self._tally.skipped)
        if not self._requests:
            cause = f"Every row is skipped: {skipped}." if skipped else "It has a header but no rows."
            raise InputError(f"It holds no requests. {cause} Check that it is the file you meant.")
        if not self._sampled:
            raise InputError("No content falls into the sample. Raise demand.sample.")
        if skipped:
            self._notes.append(f"Rows are skipped: {skipped}.")
        if self._settings.sample < 1:
            self._notes.append(
                f"The sample of contents keeps {self._sampled:,} of {self._requests:,} requests. "
                "Caches that are given in bytes do not shrink with it."
            )
        return self._tally.skipped

    def _without(self, batch: Batch, faults: dict[str, Bools]) -> Batch:
        left = self._tally.skip(batch.lines, faults)
        return batch if left.all() else batch.only(left)

    def _look_over(self, batch: Batch) -> set[str]:
        """The roles whose columns are not to be used, going by the first rows."""
        columns = batch.columns
        ignored = {role for role, choice in self._settings.columns.items() if not choice}
        for role, (known, _, _) in HTTP.items():
            if role in self._headings and not holds(columns[role], known).any():
                self._notes.append(f"The column {self._headings[role]!r} holds no HTTP {role}, and is left out.")
                ignored.add(role)
        first_times = as_text(columns["time"][:100]).to_pylist() if "time" in columns else []
        if "date" in columns and not any(map(TIME_OF_DAY.match, first_times)):
            self._notes.append("Its times are not times of day, so the column of dates is left out.")
            ignored.add("date")
        if "time" in columns and "time" not in ignored and is_missing(columns["time"]).all() and self._headings:
            self._notes.append(f"The column {self._headings['time']!r} is empty, and is left out.")
            ignored.add("time")
        if "time" in ignored or "time" not in columns:
            if "deadline" in columns and "deadline" not in ignored:
                raise InputError("It has deadlines but no times. Name their column in demand.columns.time.")
            self._notes.append(
                "It has no times, so its requests come one a second: see demand.columns.time and .speedup."
            )
        if matches(as_text(columns["content"][:10_000]), r"\d[.,]\d+[eE]\+\d+").any():
            self._notes.append("Ids such as 1.2E+19 may have lost digits in a spreadsheet. Export them as text.")
        return ignored

    def _requests_in(self, batch: Batch) -> Parsed | None:
        ids = {role: _ids_of(batch.columns[role], role) for role in IDS if role in batch.columns}
        values, faults = self._values(batch)
        kept = self._tally.skip(batch.lines, {"no content": _lacks_id(ids["content"])} | faults)
        if "time" not in values:
            values["time"] = self._requests + np.cumsum(kept) - 1.0
        self._requests += int(np.count_nonzero(kept))
        if self._settings.sample < 1:
            kept &= draws(as_text(ids["content"])) < self._settings.sample
        self._sampled += int(np.count_nonzero(kept))
        if not kept.all():
            ids = {role: cells.filter(pa.array(kept)) for role, cells in ids.items()}
            values = {role: column[kept] for role, column in values.items()}
        return (ids, values) if kept.any() else None

    def _values(self, batch: Batch) -> tuple[dict[str, Array], dict[str, Bools]]:
        """The columns of numbers, and the rows that they rule out."""
        columns, lines = batch.columns, batch.lines
        values: dict[str, Array] = {}
        faults: dict[str, Bools] = {}
        if (cells := columns.get("time")) is not None:
            if "date" in columns:
                cells = pc.binary_join_element_wise(as_text(columns["date"]), as_text(cells), " ")
            values["time"] = self._times.read(cells, lines)
            if (unread := np.isnan(values["time"])).any():
                faults["no time"] = unread & is_missing(cells)
                faults["a time that is NaN"] = unread & matches(cells.cast(pa.string()), "(?i)[+-]?na[nt]")
                faults["an unreadable time"] = unread
        if (cells := columns.get("size")) is not None:
            values["size"], of_sizes = self._sizes.read(cells, lines)
            faults |= of_sizes
        if (cells := columns.get("deadline")) is not None:
            values["deadline"] = np.where(is_missing(cells), values["time"], self._deadlines.read(cells, lines))
            faults["an unreadable deadline"] = np.isnan(values["deadline"])
            faults["a deadline before the request"] = values["deadline"] < values["time"]
        return values, faults


def _ids_of(cells: pa.Array, role: str) -> pa.Array:
    """Logs write "-" for a client or a station that they do not know."""
    if role == "content" and pa.types.is_integer(cells.type):
        return cells
    text = as_text(cells)
    if role != "content" and (dashes := pc.equal(text, "-")).true_count:
        return pc.if_else(dashes, "", text)
    return text


def _lacks_id(cells: pa.Array) -> Bools:
    return flags(pc.equal(cells, "") if cells.type == pa.string() else cells.is_null())
