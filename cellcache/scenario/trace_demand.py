"""Turns a trace into a network's demand."""

import math
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from cellcache.traces.trace import Trace
from cellmodel.arrays import Array, Floats
from cellmodel.catalog import Catalog
from cellmodel.clock import Clock
from cellmodel.demand.trace import TraceDemand
from cellmodel.errors import InputError, suggest
from cellmodel.network import Network
from cellmodel.randomness import NETWORK, stream
from cellmodel.requests import Requests
from cellmodel.units import format_duration

MOST_CHOSEN_EPOCHS = 200
ROUND_EPOCHS = (
    *(step * 10.0**power for power in range(-6, 0) for step in (1, 2, 5)),
    *(unit * step for unit in (1, 60) for step in (1, 2, 3, 5, 10, 15, 20, 30)),
    *(3600 * step for step in (1, 2, 3, 4, 6, 12)),
    *(86400 * step for step in (1, 2, 4, 7, 14, 28)),
)


class TraceSettings(BaseModel):
    """The `[demand]` table for a trace."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["trace"] = "trace"
    path: str


def load_trace_demand(
    settings: TraceSettings,
    *,
    network: Network,
    shares: Floats,
    catalog: Catalog | None,
    duration: float | None,
    epoch: float | None,
    warmup: float,
    seed: int,
) -> tuple[TraceDemand, Catalog, Clock, list[str]]:
    """The demand, its catalogue and clock, and a sentence for each thing assumed."""
    from cellcache.traces.reader import read_trace

    path = Path(settings.path)
    trace = read_trace(path)
    notes = list(trace.notes)
    clock = _start_clock(trace, duration, epoch, warmup, notes)
    station = _stations(trace, path, network, shares, seed, notes)
    content = trace.content if catalog is None else _listed_contents(trace, path, catalog)
    catalog = catalog or Catalog(trace.sizes, trace.names)
    requests = Requests(trace.time, station, content, np.arange(len(content)), trace.deadline)
    if (count := int(trace.time.searchsorted(clock.duration))) < len(requests):
        notes.append(f"The run ends after {count:,} of the trace's {len(requests):,} requests.")
    return TraceDemand(requests[:count], len(network), len(catalog), clock.duration), catalog, clock, notes


def _start_clock(trace: Trace, duration: float | None, epoch: float | None, warmup: float, notes: list[str]) -> Clock:
    """Shifts the trace's times, in place, so that its first epoch starts at 0."""
    columns = [times for times in (trace.time, trace.deadline) if times is not None]
    if epoch is None:
        epoch = _round_epoch(duration or max(times.max() for times in columns) - trace.time[0])
        notes.append(f"An epoch lasts {format_duration(epoch)}, to suit the trace. Set time.epoch to change that.")
    grid = Clock(math.inf, epoch)
    origin = grid.start(int(grid.epoch_of(trace.time[0])))
    for times in columns:
        times -= origin
    if duration is None:
        duration = grid.start(int(grid.epoch_of(max(times.max() for times in columns))) + 1)
    return Clock(duration, epoch, warmup, origin)


def _round_epoch(span: float) -> float:
    shortest = span / MOST_CHOSEN_EPOCHS if span else 1
    return float(next((epoch for epoch in ROUND_EPOCHS if epoch >= shortest), math.ceil(shortest / 604800) * 604800))


def _stations(trace: Trace, path: Path, network: Network, shares: Floats, seed: int, notes: list[str]) -> Array:
    if trace.station is None:
        if len(network) > 1:
            notes.append("The trace names no stations, so its requests are spread over them at random.")
        draws = stream(seed, NETWORK, "trace").choice(len(network), len(trace.time), p=shares / np.sum(shares))
        return draws.astype(np.int32)
    for name in trace.station_names:
        if name not in network.index:
            raise InputError(f"{path} names the unknown station {name!r}. {suggest(name, network.ids)}")
    return np.array([network.index[name] for name in trace.station_names], np.int32)[trace.station]


def _listed_contents(trace: Trace, path: Path, catalog: Catalog) -> Array:
    index = {catalog.name(content): content for content in range(len(catalog))}
    try:
        return np.array([index[name] for name in trace.names], np.int32)[trace.content]
    except KeyError as error:
        raise InputError(
            f"{path} asks for the content {error.args[0]!r}, but those of [catalog] are named "
            f"{catalog.name(0)!r} to {catalog.name(len(catalog) - 1)!r}. Remove [catalog] to use the trace's own."
        ) from None
