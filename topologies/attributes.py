"""What the readers of site lists and graphs share. They hand on values as a scenario file would write them."""

import re
import unicodedata
from collections.abc import Callable, Collection
from typing import Any

from cellmodel.errors import InputError
from cellmodel.tabular import SEPARATORS, Header, column_key, find_header, parse_decimal, split_line, table_rows

LATITUDE = ("latitude", "lat", "latitud", "latitudine", "breitengrad", "breite")
LONGITUDE = ("longitude", "lon", "lng", "long", "longitud", "longitudine", "längengrad")
_END_COLUMNS = (
    *(("source", "target"), ("source", "destination"), ("from", "to"), ("src", "dst"), ("src", "dest")),
    *(("node1", "node2"), ("station1", "station2"), ("site1", "site2"), ("nodea", "nodeb"), ("fromnodeid", "tonodeid")),
)
GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
_SMALL = ("small", "micro", "pico", "femto")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*(?P<decimals>(?!(?P=mark))[.,]\d+)?")
_POINTED = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def end_columns(names: list[str]) -> list[int]:
    keys = [column_key(name) for name in names]
    return next(([keys.index(end) for end in ends] for ends in _END_COLUMNS if set(ends) <= set(keys)), [])


def is_graph(text: str) -> bool:
    """Whether it is plainly GraphML, GML or a table of links, and so no site list."""
    if text.lstrip().startswith("<") or GML_START.search(text):
        return True
    lines = [line.lstrip("#%") for line in text.split("\n", 300)[:300]]
    header = header_of(lines, lambda names: len(end_columns(names)))
    # A title such as "sites from north to south" holds such words too, but is not as wide as the line below it.
    below = lines[header.line] if header and header.line < len(lines) else ""
    return header is not None and len(split_line(below, header.separator)) == len(header.names)


def header_of(lines: list[str], score: Callable[[list[str]], int]) -> Header | None:
    """Blanks separate the columns only if nothing else does, since names such as "Site ID" hold them too."""
    header = find_header(lines, score)
    if header and header.separator == " ":
        for separator in SEPARATORS:
            if score(names := split_line(lines[header.line - 1], separator)):
                return Header(header.line, separator, names)
    return header


def rows_below(text: str, header: Header, amounts: Collection[int]) -> list[tuple[int, list[str]]]:
    """The table's rows with their line numbers. `amounts` are the columns whose numbers may run to thousands."""
    rows = list(table_rows(text, header))
    commas = any(re.fullmatch(r"-?[\d.]+,(\d{1,2}|\d{4,})", cell) for _, cells in rows for cell in cells)
    for line, cells in rows:
        if any(cells[len(header.names) :]) and not cells[0].startswith("#"):
            raise InputError(
                f"Line {line} has more fields than the header. Quote any field that holds {header.separator!r}."
            )
        if commas and (doubtful := [cells[column] for column in amounts if _POINTED.fullmatch(cells[column])]):
            raise InputError(
                f"Line {line}: the file has decimal commas, so the point in {doubtful[0]!r} may mark thousands. "
                "Save the numbers without thousands separators."
            )
    return rows


def bare_number(value: object) -> float | None:
    """The number that a value without a unit stands for, with a decimal point or comma."""
    text = unicodedata.normalize("NFKC", str(value)).strip()
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped["mark"]
        if mark not in ".," or text.count(mark) > 1 or grouped["decimals"]:
            return parse_decimal(text.replace(mark, ""))
        if mark == ",":
            raise InputError(f"The comma in {text!r} may mark decimals or thousands. Write 1.5 or 1500.")
    return parse_decimal(text)


def quantity(value: Any, unit: str) -> Any:
    """The value with `unit`, unless it has one of its own."""
    if (number := bare_number(value)) is None:
        return value
    return f"{number!r} {unit}" if unit else number


def station_field(field: str, value: Any, unit: str = "") -> Any:
    if field == "tier":
        tier = re.sub(r"[\s_-]*cell$", "", str(value).strip().lower())
        return "small" if tier in _SMALL else tier
    if field == "users" and isinstance(value, str) and _POINTED.fullmatch(value):
        raise InputError(f"The point in {value!r} may mark decimals or thousands. Write users without one.")
    return str(value) if field in ("parent", "domain") else quantity(value, "" if field == "users" else unit)
