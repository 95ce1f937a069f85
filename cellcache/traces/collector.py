"""Gathers batches of requests into a trace."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from cellcache.scenario.trace_settings import TraceSettings
from cellcache.traces.batches import Rows
from cellcache.traces.ids import Ids, WholeIds, grown, renumber
from cellcache.traces.parser import IDS
from cellcache.traces.sizes import settle_sizes
from cellcache.traces.trace import Skipped, Trace
from cellcache.traces.window import window
from cellmodel import limits
from cellmodel.arrays import Array, Floats
from cellmodel.jit import leaf

_FEWER = 'Keep a share of the contents, as with demand.sample = "10%".'


class Collector:
    def __init__(self, rows: Rows, settings: TraceSettings) -> None:
        limits.TRACE_REQUESTS.check(rows.count * settings.sample, _FEWER)
        self._format, self._settings = rows.format, settings
        self._ids: dict[str, WholeIds] = {role: Ids() for role in IDS}
        self._largest = np.zeros(0)  # each content's largest size + 1, so that 0 stands for none
        self._columns: dict[str, bytearray] = defaultdict(bytearray)  # these grow in place, which arrays cannot

    def add(self, ids: dict[str, pa.Array], values: dict[str, Array]) -> None:
        if not self._columns and pa.types.is_integer(kind := ids["content"].type):
            self._ids["content"] = WholeIds(pa.types.is_signed_integer(kind))
        values |= {role: self._ids[role].number(cells) for role, cells in ids.items()}
        if (sizes := values.pop("size", None)) is not None:
            self._largest = grown(self._largest, self._ids["content"].count)
            _raise_sizes(self._largest, values["content"], sizes)
        for role, column in values.items():
            self._columns[role] += column.data
        limits.TRACE_REQUESTS.check(len(self._columns["time"]) // 8, _FEWER)
        limits.CONTENTS.check(self._ids["content"].count, _FEWER)
        limits.STATIONS.check(self._ids["station"].count, "Check demand.columns.station.")

    def trace(self, skipped: dict[str, Skipped], notes: list[str]) -> Trace:
        for ids in self._ids.values():
            ids.close()
        kinds = dict.fromkeys(IDS, np.int32)
        columns: dict[str, Array] = {
            role: np.frombuffer(self._columns.pop(role), kinds.get(role, np.float64)) for role in [*self._columns]
        }
        _sort(columns, notes)
        rows = window(columns["time"], self._settings, notes)
        if rows != slice(0, len(columns["time"])):
            columns = {role: column[rows].copy() for role, column in columns.items()}
        old = {role: renumber(columns.get(role, np.empty(0, np.int32)), self._ids[role].count) for role in IDS}
        self._largest = grown(self._largest, self._ids["content"].count)[old["content"]]
        self._largest -= 1
        sizes = settle_sizes(self._largest, self._settings.size, notes)
        del self._largest
        if len(sizes) == len(columns["content"]) > 20:
            notes.append("No content is asked for twice. Check that the column of contents is no row number.")
        return Trace(
            self._format,
            columns["time"],
            columns["content"],
            self._ids["content"].names(old["content"]),
            sizes,
            columns.get("station"),
            list(self._ids["station"].names(old["station"])),
            columns.get("client"),
            self._ids["client"].draws(old["client"]),
            columns.get("deadline"),
            skipped,
            notes,
        )


@leaf
def _raise_sizes(largest: Floats, contents: Array, sizes: Floats) -> None:
    for row, content in enumerate(contents):
        if sizes[row] + 1 > largest[content]:  # never true of a missing size
            largest[content] = sizes[row] + 1


def _sort(columns: dict[str, Array], notes: list[str]) -> None:
    if back := np.count_nonzero(columns["time"][1:] < columns["time"][:-1]):
        notes.append(f"Time steps back at {back:,} of its rows, so they are sorted.")
        order = np.argsort(columns["time"], kind="stable")
        for role in columns:
            columns[role] = columns[role][order]
