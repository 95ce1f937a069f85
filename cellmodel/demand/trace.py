"""Demand that replays recorded requests."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellmodel.arrays import Array, Floats, Ints
from cellmodel.demand import Arrivals, Demand
from cellmodel.requests import Requests


@dataclass(frozen=True, eq=False)
class TraceDemand(Demand):
    """Its λ is the average over `duration`."""

    requests: Requests  # sorted by `order`, with 0 <= time < duration
    station_count: int
    content_count: int
    duration: float

    @cached_property
    def totals(self) -> Floats:
        return np.bincount(self.requests.station, minlength=self.station_count) / self.duration

    def rates(self, stations: Array, contents: Array) -> Floats:
        pairs, rates = self._pairs
        wanted = np.asarray(stations, np.int64) * self.content_count + contents
        found = np.searchsorted(pairs, wanted)
        return np.where(pairs[found] == wanted, rates[found], 0.0)

    def row(self, station: int) -> tuple[Ints, Floats]:
        pairs, rates = self._pairs
        first, last = np.searchsorted(pairs, np.array([station, station + 1]) * self.content_count)
        return pairs[first:last] % self.content_count, rates[first:last]

    def arrivals(self, stations: Ints, seed: int) -> Arrivals:
        return TraceArrivals(self.share(stations).requests, len(stations))

    def share(self, stations: Ints) -> "TraceDemand":
        if len(stations) == self.station_count or (own := np.isin(self.requests.station, stations, kind="table")).all():
            return self
        return replace(self, requests=self.requests[own])

    @cached_property
    def _pairs(self) -> tuple[Ints, Floats]:
        """Each requested (station, content) as one ascending number, with its λ. A last entry stops searches."""
        keys = self.requests.station.astype(np.int64) * self.content_count + self.requests.content
        pairs, counts = np.unique(keys, return_counts=True)
        return np.append(pairs, np.iinfo(np.int64).max), np.append(counts / self.duration, 0.0)


class TraceArrivals(Arrivals):
    def __init__(self, requests: Requests, station_count: int) -> None:
        self._requests = requests
        self._station_count = station_count
        self._taken = 0

    def take(self, start: float, end: float) -> Requests:
        first, self._taken = self._taken, int(self._requests.time.searchsorted(end))
        requests = self._requests[first : self._taken]
        if self._station_count == 1:
            return requests
        # numpy sorts 16-bit keys by radix, in linear time.
        keys = requests.station.astype(np.uint16) if requests.station.max(initial=0) < 2**16 else requests.station
        return requests[np.argsort(keys, kind="stable")]

    def next_time(self) -> float:
        return float(self._requests.time[self._taken]) if self._taken < len(self._requests) else np.inf
