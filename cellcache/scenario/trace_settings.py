"""The `[demand]` table, for a trace."""

import math
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from cellcache.scenario.catalog import ContentSize
from cellcache.scenario.tables import Table
from cellcache.scenario.values import Positive, finite, parse_share
from cellcache.traces.dates import TIME_OF_DAY, day_and_month, parse_date
from cellcache.traces.trace import FORMATS, ROLES
from cellmodel.errors import InputError, suggest
from cellmodel.units import parse_duration, parse_size

_ALIASES = {"common": "clf", "combined": "clf", "apache": "clf", "nginx": "clf", "oracle": "oracleGeneral"}


class Date(float):
    """Seconds since 1970, as opposed to seconds from a trace's first request."""


def _parse_format(value: object) -> str:
    known = {name.lower(): name for name in FORMATS} | _ALIASES
    if (key := str(value).lower().replace("-", "").replace("_", "")) not in known:
        raise InputError(f"There is no format {value!r}. {suggest(str(value), FORMATS)}")
    return known[key]


def _parse_columns(value: object) -> dict[str, str | int]:
    if not isinstance(value, dict):
        raise InputError('It needs a table, such as {content = "Video", time = 1}.')
    for role, choice in value.items():
        if role not in ROLES:
            raise InputError(f"There is no key {role!r}. {suggest(role, ROLES)}")
        if not (isinstance(choice, str) or choice is False or (type(choice) is int and 0 < choice <= 10_000)):
            raise InputError(f"{role} needs a column's name, its number from 1, or false for none, not {choice!r}.")
    return {role: choice or "" for role, choice in value.items()}


def _parse_edge(value: object) -> float:
    text = str(value)
    if day_and_month(text) or TIME_OF_DAY.fullmatch(text):
        raise InputError(f'{value!r} may be read in two ways. Write a date like "2024-01-31 12:00", or "90 min".')
    return finite(parse_duration)(value) if math.isnan(date := parse_date(text)) else Date(date)


def _parse_time_unit(value: object) -> str:
    parse_duration(f"1 {value}")
    return str(value)


def _parse_size_unit(value: object) -> str:
    parse_size(f"1 {value}")
    return str(value)


class TraceSettings(Table):
    kind: Literal["trace"] = "trace"
    path: str
    format: Annotated[str, PlainValidator(_parse_format)] | None = None
    columns: Annotated[dict[str, str | int], PlainValidator(_parse_columns)] = Field(default_factory=dict)
    time_unit: Annotated[str, PlainValidator(_parse_time_unit)] | None = None
    time_format: str | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    size_unit: Annotated[str, PlainValidator(_parse_size_unit)] | None = None
    size: ContentSize | None = None  # of a content that shows none
    start: Annotated[float, PlainValidator(_parse_edge)] | None = None
    end: Annotated[float, PlainValidator(_parse_edge)] | None = None
    speedup: Positive = 1
    sample: Annotated[float, PlainValidator(finite(parse_share, positive=True))] = 1
    unknown_stations: Literal["refuse", "skip"] = "refuse"
