"""Text formats that have columns: tables with a header, and those that are known by their shape."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import pyarrow.compute as pc

from cellcache.traces.batches import REPEATED_HEADER, Batch, Rows, flags
from cellcache.traces.columns import Chosen, choose_columns, locate
from cellcache.traces.fields import ANY_WIDTH, WHOLE_LINE, Layout, split_blocks
from cellmodel.errors import InputError
from cellmodel.text import SEPARATORS, TITLE_LINES, Header, parse_decimal, split_line

Cells = list[list[str]]

_PLACES = {
    "squid": {"time": 0, "client": 2, "status": 3, "size": 4, "method": 5, "content": 6},
    "movielens": {"client": 0, "content": 1, "time": 3},
    "webcachesim": {"time": 0, "content": 1, "size": 2},
}
_NUMBER = re.compile(r"[+-]?\d[\d.,]*([eE][+-]?\d+)?")
_REMARK = re.compile(r"^\s*#\s*(Fields:)?")
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "blanks", "::": "double colons"}


def table_rows(blocks: Iterable[bytes], lines: list[str], format: str | None, chosen: Chosen, notes: list[str]) -> Rows:
    """`lines` are the file's first ones."""
    if format not in ("ids", "squid") and (header := _header(lines, chosen)):
        places = choose_columns(header.names, chosen, notes)
        layout = Layout(header.separator, places, places["content"] + 1, len(header.names), header.line)
        headings = {role: header.names[place] for role, place in places.items()}
        is_movielens = [name.lower() for name in header.names] == ["userid", "movieid", "rating", "timestamp"]
        format = "movielens" if is_movielens else "tsv" if header.separator == "\t" else "csv"
        return Rows(format, _without_headers(split_blocks(blocks, layout, notes), headings), headings, header.separator)
    format, layout = _by_shape(lines, format, chosen, notes)
    return Rows(format, split_blocks(blocks, layout, notes), separator=layout.separator)


def _header(lines: list[str], chosen: Chosen) -> Header | None:
    """The top line that names the most columns, and has rows of its own width below it. What is above is a title."""
    by_name = {role: choice for role, choice in chosen.items() if isinstance(choice, str)}
    best, best_merit = None, (False, 0)
    for number, line in enumerate(lines[:TITLE_LINES], 1):
        below = _filled(lines[number : number + 40])[:20]
        for separator in [s for s in SEPARATORS if s in line.strip()] + [WHOLE_LINE]:
            # "# time,id" is a header written as a comment, but in "#,time,id" the sign is a column's name.
            is_column = separator != " " and line.startswith("#" + separator)
            names = _cells(line if is_column else _REMARK.sub("", line), separator)
            # A row of data may hold a word such as "video", but a header holds hardly any number.
            if 2 * sum(map(_is_number, names)) >= len(names) or not (known := len(locate(names, by_name))):
                continue
            if (merit := (_fits(names, below, separator, known), known)) > best_merit and (merit[0] or known > 1):
                best, best_merit = Header(number, separator, names), merit
        if _is_data(line) and sum(map(_is_data, lines[:number])) > 5:
            break
    return best


def _fits(names: list[str], below: list[str], separator: str, known: int) -> bool:
    if separator == WHOLE_LINE:
        return not below or _separator(below) is None
    rows = [_cells(line, separator) for line in below]
    if known == 1 and any(
        row[place : place + 1] == [names[place]] for row in rows for place in locate(names, {}).values()
    ):
        return False  # the word is a value of its column
    fitting = sum(len(row) == len(names) or (known > 1 and 1 < len(row) < len(names)) for row in rows)
    return 2 * fitting >= len(rows)


def _without_headers(batches: Iterable[Batch], headings: dict[str, str]) -> Iterator[Batch]:
    """Files that were joined have their header more than once."""
    for batch in batches:
        if (again := flags(pc.equal(batch.columns["content"], headings["content"]))).any():
            for role, cells in batch.columns.items():
                again = again & flags(pc.equal(cells, headings[role]))
            batch = replace(batch, faults={REPEATED_HEADER: again} | batch.faults)
        yield batch


def _by_shape(lines: list[str], format: str | None, chosen: Chosen, notes: list[str]) -> tuple[str, Layout]:
    filled = _filled(lines)
    if not filled:
        raise InputError("It holds only comments and empty rows. Check that it was saved or copied in full.")
    separator = None if format == "ids" else _separator(filled)
    if separator is None and format in (None, "ids"):
        return "ids", Layout(WHOLE_LINE, {"content": 0}, 1, 1, _title_of_ids(lines, notes))
    separator = separator or " "
    rows = [_cells(line, separator) for line in filled]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    usual = [row for row in rows if len(row) == width]
    numbered = {role: choice - 1 for role, choice in chosen.items() if isinstance(choice, int)}
    if format is None and "content" not in numbered:
        format = next((name for name, looks in _LOOKS.items() if looks(usual)), None)
    places = {role: place for role, place in _PLACES.get(format or "", {}).items() if chosen.get(role) != ""} | numbered
    if named := [choice for choice in chosen.values() if choice and isinstance(choice, str)]:
        raise InputError(f"No header has a column {named[0]!r}. Check the name, or give the column's number, from 1.")
    if "content" not in places:
        raise InputError(
            f"Its format cannot be told: {_SEPARATOR_NAMES[separator]} separate {width} columns, and no header names "
            "the content. Add one, such as time,content,size, or give columns by name or number, as in "
            "demand.columns.content=2. For one id a line, set demand.format=ids."
        )
    needed = max(places.values()) + 1
    if needed > max(map(len, rows)):
        raise InputError(f"Its rows have {width} columns, and {needed} are needed. Check demand.format and .columns.")
    order = ", ".join(f"{role} from column {place + 1}" for role, place in sorted(places.items(), key=lambda p: p[1]))
    if format != "squid":
        notes.append(f"It has no header, and takes {order}: see demand.columns.")
    layout = Layout(separator, places, needed, ANY_WIDTH if format == "squid" else max(width, needed))
    return format or ("tsv" if separator == "\t" else "csv"), layout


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
    cells = line.split("::") if separator == "::" else split_line(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _filled(lines: Iterable[str]) -> list[str]:
    return [line for line in lines if line.strip("".join(SEPARATORS) + '"\x1a') and not line.lstrip().startswith("#")]


def _most(items: list, holds: Callable[..., object]) -> bool:
    return 2 * sum(bool(holds(item)) for item in items) > len(items)


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def _is_data(line: str) -> bool:
    return line.lstrip('" ')[:1].isdigit()


def _is_squid(row: list[str]) -> bool:
    return len(row) >= 7 and _is_number(row[0]) and bool(re.fullmatch(r"[\w-]+/\d{1,3}(:\w+)?", row[3]))


def _is_spaced_triple(row: list[str]) -> bool:
    return len(row) == 3 and _is_number(row[0]) and _is_number(row[2]) and not row[0].endswith(",")


def _is_rating(row: list[str]) -> bool:
    numbers = [parse_decimal(cell) or 0 for cell in row]
    return len(row) == 4 and all(map(_is_number, row)) and 0 < numbers[2] <= 5 and numbers[3] > 5e8


def _is_timed(rows: Cells) -> bool:
    """Time, id and size, and perhaps more numbers. The times tell it from other tables: most do not step back."""
    timed = [row for row in rows if len(row) >= 3 and all(map(_is_number, [row[0], *row[2:]]))]
    times = [parse_decimal(row[0]) or 0 for row in timed]
    return 2 * len(timed) > len(rows) and 3 * sum(b < a for a, b in pairwise(times)) <= len(times)


_LOOKS: dict[str, Callable[[Cells], bool]] = {
    "squid": lambda rows: _most(rows, _is_squid),
    "movielens": lambda rows: _most(rows, _is_rating),
    "webcachesim": _is_timed,
}
