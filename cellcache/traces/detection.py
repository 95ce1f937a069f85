"""Tells a trace's format from its contents, never from its name."""

from contextlib import ExitStack
from itertools import chain, islice

from cellcache.traces.batches import Rows
from cellcache.traces.binary import PARQUET_START, is_oracle_general, oracle_rows, parquet_rows
from cellcache.traces.columns import Chosen
from cellcache.traces.lines import text_blocks
from cellcache.traces.source import Source
from cellcache.traces.tables import table_rows
from cellcache.traces.weblog import is_web_log, log_batches
from cellmodel.errors import InputError
from cellmodel.text import SAMPLE_BYTES, empty_file, not_text, unicode_encoding

SAMPLE_LINES = 400


def open_rows(source: Source, format: str | None, chosen: Chosen, stack: ExitStack, notes: list[str]) -> Rows:
    encoding = unicode_encoding(source.head[:SAMPLE_BYTES])
    if format == "parquet" or (format is None and source.head.startswith(PARQUET_START)):
        return parquet_rows(source, chosen, stack, notes)
    if format == "oracleGeneral" or (format is None and is_oracle_general(source.head)):
        if encoding and not is_oracle_general(source.head):
            raise InputError("It is text, and oracleGeneral is binary. Leave the format out, and it is detected.")
        return _fixed(oracle_rows(source), chosen)
    if encoding is None or source.head.startswith(b"PK\x03\x04"):
        raise not_text("It", source.head)

    blocks = text_blocks(source, encoding, notes)
    top = list(islice(blocks, 2))
    lines = b"".join(top).decode().split("\n", SAMPLE_LINES)[:SAMPLE_LINES]
    if not (start := b"".join(top).strip(b" \t\n\x1a")[:2]):
        raise empty_file("It")
    if format == "clf" or (format is None and is_web_log(lines)):
        return _fixed(Rows("clf", log_batches(chain(top, blocks))), chosen)
    if format is None and start in (b'{"', b"{\n", b"[{", b"[\n", b"<?", b"<!", b"<h", b"<H"):
        raise InputError("It looks like JSON, XML or a web page, which are not read. Export it as CSV or Parquet.")
    return table_rows(chain(top, blocks), lines, format, chosen, notes)


def _fixed(rows: Rows, chosen: Chosen) -> Rows:
    if named := [role for role, choice in chosen.items() if choice]:
        raise InputError(f"The columns of {rows.format} are fixed. Remove demand.columns.{named[0]}.")
    return rows
