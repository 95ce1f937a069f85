"""Text formats that have columns: tables with a header, and those that are known by their shape."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from cellcache.traces.batches import REPEATED_HEADER, TOTALS, Batch, Rows, flags
from cellcache.traces.columns import Chosen, choose_columns, locate, no_content_column
from cellcache.traces.fields import ANY_WIDTH, WHOLE_LINE, Layout, split_blocks
from cellmodel.errors import InputError
from cellmodel.tabular import SEPARATORS, TITLE_LINES, Header, parse_decimal, split_line

Cells = list[list[str]]

_PLACES = {
    "squid": {"time": 0, "client": 2, "status": 3, "size": 4, "method": 5, "content": 6},
    "movielens": {"client": 0, "content": 1, "time": 3},
    "webcachesim": {"time": 0, "content": 1, "size": 2},
}
_NUMBER = re.compile(r"[+-]?\d[\d.,]*([eE][+-]?\d+)?")
_REMARK = re.compile(r"^\s*#\s*(Fields:)?")
_NO_ROW = re.compile(r'[\s;,|"\x1a]*|\s*#.*|sep=.')  # the last is Excel's hint
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "blanks", "::": "double colons"}


def table_rows(blocks: Iterable[bytes], lines: list[str], format: str | None, chosen: Chosen, notes: list[str]) -> Rows:
    """`lines` are the file's first ones."""
    if format in ("ids", "squid") or not (header := _header(lines, chosen)):
        format, layout = _by_shape(lines, format, chosen, notes)
        return Rows(format, split_blocks(blocks, layout, notes), separator=layout.separator)
    if _filled(lines[: header.line - 1]):
        notes.append(f"Its header is line {header.line}, and what stands above is taken for a title.")
    places, width = choose_columns(header.names, chosen, notes), len(header.names)
    # Between blanks, an empty cell would move the later ones.
    layout = Layout(
        header.separator, places, width if header.separator == " " else places["content"] + 1, width, header.line
    )
    headings = {role: header.names[place] for role, place in places.items()}
    is_movielens = [name.lower() for name in header.names] == ["userid", "movieid", "rating", "timestamp"]
    format = "movielens" if is_movielens else "tsv" if header.separator == "\t" else "csv"
    return Rows(format, _mark_summaries(split_blocks(blocks, layout, notes), headings), headings, header.separator)


def _header(lines: list[str], chosen: Chosen) -> Header | None:
    """The top line that names the most columns, and has rows of its own width below it."""
    by_name = {role: choice for role, choice in chosen.items() if isinstance(choice, str) and choice}
    best, best_merit = None, (False, 0)
    for number, line in enumerate(lines[:TITLE_LINES], 1):
        for separator in [s for s in SEPARATORS if s in line.strip()] + [WHOLE_LINE]:
            # "# time,id" is a header written as a comment, but in "#,time,id" the sign is a column's name.
            is_column = separator != " " and line.startswith("#" + separator)
            names = _cells(line if is_column else _REMARK.sub("", line), separator)
            if 2 * sum(map(_is_number, names)) >= len(names) or not (places := locate(names, by_name)):
                continue
            above, below = _filled(lines[: number - 1]), _filled(lines[number : number + 40])[:20]
            if _is_row(names, places, above, below, separator):
                continue
            fits = _fits(names, places, below, separator)
            if (fits or (len(places) > 1 and separator != " ")) and (fits, len(places)) > best_merit:
                best, best_merit = Header(number, separator, names), (fits, len(places))
        if best_merit[0] and best and number > best.line + 2:
            break
    return best


def _is_row(names: list[str], places: dict[str, int], above: list[str], below: list[str], separator: str) -> bool:
    """Whether a line's words, such as "video" or "user", are values and not the names of columns."""
    if separator == WHOLE_LINE:
        return "content" not in places or any(" " not in line.strip() for line in above) or names[0] in below
    alike = [row for line in above if len(row := _cells(line, separator)) == len(names)]
    if alike and (any(map(_is_number, names)) or (len(places) == 1 and len(alike) > 1)):
        return True
    others = [row for line in below if (row := _cells(line, separator)) != names]
    return (
        any(row[place : place + 1] == [names[place]] for row in others for place in places.values()) and len(places) < 3
    )


def _fits(names: list[str], places: dict[str, int], below: list[str], separator: str) -> bool:
    if separator == WHOLE_LINE:
        return _separator(below) in (None, " ") and not _most([line.split() for line in below], _is_timed)
    may_be_short = len(places) > 1 and separator != " "
    widths = [len(_cells(line, separator)) for line in below]
    return 2 * sum(width == len(names) or (may_be_short and 1 < width < len(names)) for width in widths) >= len(widths)


def _mark_summaries(batches: Iterable[Batch], headings: dict[str, str]) -> Iterator[Batch]:
    """Files that were joined have their header more than once, and a spreadsheet may end with its totals."""
    for batch in batches:
        contents, faults = batch.columns["content"], {}
        if (again := flags(pc.equal(contents, headings["content"]))).any():
            faults[REPEATED_HEADER] = np.all([flags(pc.equal(batch.columns[r], headings[r])) for r in headings], axis=0)
        if "time" not in headings and "size" in headings and _TOTAL.fullmatch(contents[-1].as_py()):
            faults[TOTALS] = np.arange(len(again)) == len(again) - 1
        yield replace(batch, faults=faults | batch.faults)


def _by_shape(lines: list[str], format: str | None, chosen: Chosen, notes: list[str]) -> tuple[str, Layout]:
    if named := [choice for choice in chosen.values() if choice and isinstance(choice, str)]:
        raise InputError(f"No header has a column {named[0]!r}. Check the name, or give the column's number, from 1.")
    if not (filled := _filled(lines)):
        raise InputError("It holds only comments and empty rows. Check that it was saved or copied in full.")
    separator = None if format == "ids" else _separator(filled)
    if separator is None and format in (None, "ids"):
        return "ids", Layout(WHOLE_LINE, {"content": 0}, 1, 1, _title_of_ids(lines, notes))
    separator = separator or " "
    rows = [_cells(line, separator) for line in filled]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    usual = [row for row in rows if len(row) == width]
    # Words above numbers are a header of unknown names, and no shape tells what such columns hold.
    has_names = len(usual) > 1 and not any(map(_is_number, usual[0])) and any(map(_is_number, usual[1]))
    numbered = {role: choice - 1 for role, choice in chosen.items() if isinstance(choice, int)}
    if format is None and "content" not in numbered:
        if has_names and separator != " ":
            raise no_content_column(usual[0])
        format = _format_of(usual, separator)
    places = {role: place for role, place in _PLACES.get(format or "", {}).items() if chosen.get(role) != ""} | numbered
    if "content" not in places:
        raise InputError(
            f"Its format cannot be told: {_SEPARATOR_NAMES[separator]} separate {width} columns, and no header names "
            "the content. Add one, such as time,content,size, or give columns by name or number, as in "
            'demand.columns.content = 2. For one id a line, set demand.format = "ids".'
        )
    needed = max(places.values()) + 1
    if needed > max(map(len, rows)):
        raise InputError(f"Its rows have {width} columns, and {needed} are needed. Check demand.format and .columns.")
    top = lines.index(filled[rows.index(usual[0])]) + 1 if has_names and separator != " " else 0
    if format != "squid":
        order = ", ".join(f"{role} from column {places[role] + 1}" for role in sorted(places, key=places.__getitem__))
        notes.append(
            f"{f'Below line {top}, it' if top else 'It has no header, and'} takes {order}: see demand.columns."
        )
    layout = Layout(separator, places, needed, ANY_WIDTH if format == "squid" else max(width, needed), top)
    return format or ("tsv" if separator == "\t" else "csv"), layout


def _format_of(rows: Cells, separator: str) -> str | None:
    if _most(rows, _is_squid):
        return "squid"
    if _most(rows, _is_rating):
        return "movielens"
    # Its successors add columns of features, between blanks.
    return "webcachesim" if (len(rows[0]) == 3 or separator == " ") and _most(rows, _is_timed) else None


def _title_of_ids(lines: list[str], notes: list[str]) -> int:
    """How many top lines are unlike all the ids below them: words above numbers, or phrases above words."""
    numbered = [(number, line.strip()) for number, line in enumerate(lines, 1) if _filled([line])]
    for is_id in (_is_number, lambda text: " " not in text):
        odd = [number for number, text in numbered if not is_id(text)]
        if odd and odd == [number for number, _ in numbered[: len(odd)]] and len(numbered) > 4 * len(odd):
            notes.append(f"The text down to line {odd[-1]} is unlike the ids below it, and is taken for a title.")
            return odd[-1]
    return 0


def _separator(lines: list[str]) -> str | None:
    """The first that most lines hold."""
    # A log's URLs may hold any separator, and so may numbers with decimal commas.
    if _most([line.split() for line in lines], lambda row: _is_squid(row) or _is_spaced_triple(row)):
        return "\t" if _most(lines, lambda line: "\t" in line) else " "
    for separator in ("::", *SEPARATORS):
        least = 4 if separator == "::" else 2  # an IPv6 address holds "::" once
        if 2 * sum(len(_cells(line, separator)) >= least for line in lines) > len(lines):
            return separator
    return None


def _cells(line: str, separator: str) -> list[str]:
    """Without the empty ones at the end."""
    if separator == WHOLE_LINE:
        return [line.strip().strip('"')]
    cells = line.strip().split("::") if separator == "::" else split_line(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _filled(lines: Iterable[str]) -> list[str]:
    return [line for line in lines if not _NO_ROW.fullmatch(line)]


def _most(items: Sequence[Any], holds: Callable[..., object]) -> bool:
    return 2 * sum(bool(holds(item)) for item in items) > len(items)


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def _is_squid(row: list[str]) -> bool:
    return len(row) >= 7 and _is_number(row[0]) and bool(re.fullmatch(r"[\w-]+/\d{1,3}(:\w+)?", row[3]))


def _is_spaced_triple(row: list[str]) -> bool:
    return len(row) == 3 and _is_number(row[0]) and _is_number(row[2]) and not row[0].endswith(",")


def _is_rating(row: list[str]) -> bool:
    numbers = [parse_decimal(cell) or 0 for cell in row]
    return len(row) == 4 and all(map(_is_number, row)) and 0 < numbers[2] <= 5 and numbers[3] > 5e8


def _is_timed(row: list[str]) -> bool:
    """Time, id and size, and perhaps more numbers."""
    return len(row) >= 3 and all(map(_is_number, [row[0], *row[2:]]))
