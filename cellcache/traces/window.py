"""The part of a trace between `start` and `end`."""

import math

from cellcache.scenario.trace_settings import Date, TraceSettings
from cellmodel.arrays import Floats
from cellmodel.errors import InputError
from cellmodel.units import format_duration


def window(times: Floats, settings: TraceSettings, notes: list[str]) -> slice:
    """`times` are in order."""
    start, end = (
        default if edge is None else edge if isinstance(edge, Date) else times[0] + edge
        for edge, default in ((settings.start, -math.inf), (settings.end, math.inf))
    )
    first, last = times.searchsorted([start, end]).tolist()
    if first >= last:
        raise InputError(
            f"No request falls between demand.start and demand.end. The trace lasts "
            f"{format_duration(times[-1] - times[0])}. Give dates within it, or durations from its first request."
        )
    if last - first < len(times):
        notes.append(f"The window keeps {last - first:,} of {len(times):,} requests.")
    return slice(first, last)
