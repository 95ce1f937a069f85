"""Gathers batches of rows into a trace."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cellcache.scenario.trace_settings import TraceSettings
from cellcache.traces.batches import Batch, Rows, as_text, flags, is_missing, matches
from cellcache.traces.columns import unit_of
from cellcache.traces.dates import TIME_OF_DAY
from cellcache.traces.ids import Ids, WholeIds, fractions, grown, hashes, renumber
from cellcache.traces.sieve import HTTP, Tally, holds
from cellcache.traces.sizes import Sizes, settle_sizes
from cellcache.traces.times import Times
from cellcache.traces.trace import Trace
from cellcache.traces.window import window
from cellmodel import limits
from cellmodel.arrays import Array, Bools
from cellmodel.errors import InputError
from cellmodel.text import unit_in

_IDS = ("content", "station", "client")
_FIXED_UNITS = {"oracleGeneral": "s"}
_FEWER = 'Keep a share of the contents, as with demand.sample = "10%".'


class Collector:
    def __init__(self, rows: Rows, settings: TraceSettings, notes: list[str]) -> None:
        self._format, self._headings, self._settings, self._notes = rows.format, rows.headings, settings, notes
        limits.TRACE_REQUESTS.check(rows.count * settings.sample, _FEWER)
        self._tally = Tally("at record" if rows.format in ("parquet", "oracleGeneral") else "on line")
        headings = defaultdict(str, rows.headings)
        time_unit = settings.time_unit or unit_of(headings["time"], "time") or _FIXED_UNITS.get(rows.format)
        size_unit = settings.size_unit or unit_of(headings["size"], "size")
        if not size_unit and unit_in(headings["size"]):
            notes.append(f"The column {headings['size']!r} is taken as bytes: see demand.size_unit.")
        self._times = Times("time", time_unit, rows, settings, notes)
        self._deadlines = Times(
            "deadline", unit_of(headings["deadline"], "deadline") or time_unit, rows, settings, notes
        )
        self._sizes = Sizes(size_unit, settings.decimal)
        self._ids: dict[str, Any] = {role: Ids() for role in _IDS}
        self._largest = np.zeros(0)  # each content's largest size + 1, so that 0 stands for none
        self._columns: dict[str, bytearray] = defaultdict(bytearray)  # these grow in place, which arrays cannot
        self._ignored: set[str] | None = None
        self._requests = 0  # before sampling

    def add(self, batch: Batch) -> None:
        self._tally.begin(len(batch.lines))
        batch = self._without(batch, batch.faults)
        if not len(batch.lines):
            return
        if self._ignored is None:
            self._ignored = self._look_over(batch)
            if pa.types.is_integer(kind := batch.columns["content"].type):
                self._ids["content"] = WholeIds(kind)
        batch = Batch(batch.lines, {role: cells for role, cells in batch.columns.items() if role not in self._ignored})
        http = {
            why: ~holds(batch.columns[role], good) for role, (_, good, why) in HTTP.items() if role in batch.columns
        }
        batch = self._without(batch, http)
        if len(batch.lines):
            self._keep(batch)

    def trace(self) -> Trace:
        self._check_outcome()
        kinds = dict.fromkeys(_IDS, np.int32)
        columns: dict[str, Array] = {
            role: np.frombuffer(self._columns.pop(role), kinds.get(role, np.float64)) for role in [*self._columns]
        }
        _sort(columns, self._notes)
        rows = window(columns["time"], self._settings, self._notes)
        if rows != slice(0, len(columns["time"])):
            columns = {role: column[rows].copy() for role, column in columns.items()}
        old = {role: renumber(columns.get(role, np.empty(0, np.int32)), self._ids[role].count) for role in _IDS}
        largest = grown(self._largest, self._ids["content"].count)[old["content"]]
        if len(largest) == len(columns["content"]) > 20:
            self._notes.append("No content is asked for twice. Check that the column of contents is no row number.")
        return Trace(
            self._format,
            columns["time"],
            columns["content"],
            self._ids["content"].names(old["content"]),
            settle_sizes(np.where(largest > 0, largest - 1, np.nan), self._settings.size, self._notes),
            columns.get("station"),
            list(self._ids["station"].names(old["station"])),
            columns.get("client"),
            fractions(self._ids["client"].hashes(old["client"])),
            columns.get("deadline"),
            self._tally.skipped,
            self._notes,
        )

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
        if {"date", "time"} <= columns.keys() and not any(
            map(TIME_OF_DAY.match, as_text(columns["time"][:100]).to_pylist())
        ):
            self._notes.append("Its times are not times of day, so the column of dates is left out.")
            ignored.add("date")
        if "time" in columns and "time" not in ignored and is_missing(columns["time"]).all() and self._headings:
            self._notes.append(f"The column {self._headings['time']!r} is empty, and is left out.")
            ignored.add("time")
        if "time" in ignored or "time" not in columns:
            if "deadline" in columns and "deadline" not in ignored:
                raise InputError("It has deadlines but no times. Name their column in demand.columns.time.")
            self._notes.append("It has no times, so its requests come one a second: see demand.speedup.")
        if matches(as_text(columns["content"][:10_000]), r"\d[.,]\d+[eE]\+\d+").any():
            self._notes.append("Ids such as 1.2E+19 may have lost digits in a spreadsheet. Export them as text.")
        return ignored

    def _keep(self, batch: Batch) -> None:
        ids = {role: _ids_of(batch.columns[role], role) for role in _IDS if role in batch.columns}
        values, faults = self._values(batch)
        kept = self._tally.skip(batch.lines, {"no content": _lacks_id(ids["content"])} | faults)
        if "time" not in values:
            values["time"] = self._requests + np.cumsum(kept) - 1.0
        self._requests += int(np.count_nonzero(kept))
        if self._settings.sample < 1:
            kept &= fractions(hashes(as_text(ids["content"]))) < self._settings.sample
        if not kept.any():
            return
        if not kept.all():
            ids = {role: cells.filter(pa.array(kept)) for role, cells in ids.items()}
            values = {role: column[kept] for role, column in values.items()}
        values |= {role: self._ids[role].number(cells) for role, cells in ids.items()}
        if (sizes := values.pop("size", None)) is not None:
            self._largest = grown(self._largest, self._ids["content"].count)
            np.maximum.at(self._largest, values["content"], np.fmax(sizes + 1, 0))
        for role, column in values.items():
            self._columns[role] += column.data
        limits.TRACE_REQUESTS.check(len(self._columns["time"]) // 8, _FEWER)
        limits.CONTENTS.check(self._ids["content"].count, _FEWER)
        limits.STATIONS.check(self._ids["station"].count, "Check demand.columns.station.")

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

    def _check_outcome(self) -> None:
        self._tally.check(0.5)
        skipped, count = self._tally.described(self._tally.skipped), len(self._columns["time"]) // 8
        if not self._requests:
            cause = f"Every row is skipped: {skipped}." if skipped else "It has a header but no rows."
            raise InputError(f"It holds no requests. {cause} Check that it is the file you meant.")
        if not count:
            raise InputError("No content falls into the sample. Raise demand.sample.")
        if skipped:
            self._notes.append(f"Rows are skipped: {skipped}.")
        if self._settings.sample < 1:
            self._notes.append(
                f"The sample of contents keeps {count:,} of {self._requests:,} requests. "
                "Caches that are given in bytes do not shrink with it."
            )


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


def _sort(columns: dict[str, Array], notes: list[str]) -> None:
    if back := np.count_nonzero(columns["time"][1:] < columns["time"][:-1]):
        notes.append(f"Time steps back at {back:,} of its rows, so they are sorted.")
        order = np.argsort(columns["time"], kind="stable")
        for role in columns:
            columns[role] = columns[role][order]
