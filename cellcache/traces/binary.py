"""The binary formats: oracleGeneral and Parquet."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa

from cellcache.traces.batches import Batch, Rows
from cellcache.traces.columns import Chosen, choose_columns
from cellcache.traces.source import Source
from cellmodel.errors import InputError

RECORD = np.dtype([("time", "<u4"), ("content", "<u8"), ("size", "<u4"), ("next", "<i8")])
PARQUET_START = b"PAR1\x15"  # its magic word, and the first byte of a page or of the footer
_CUT_OFF = "It is cut off within one of oracleGeneral's 24-byte records. Copy or download it again."


def is_oracle_general(head: bytes) -> bool:
    """Each record ends with the number of the content's next request, or a mark for none. Text never looks so."""
    following = np.frombuffer(head, RECORD, min(len(head) // RECORD.itemsize, 1000))["next"]
    plausible = ((following >= -2) & (following < 2**35)) | (following == 2**63 - 1)
    return bool(len(following) and plausible.all() and any(head[: 1000 * RECORD.itemsize]))


def oracle_rows(source: Source) -> Rows:
    count, cut = (0, 0) if source.packing else divmod(source.size, RECORD.itemsize)
    if cut:
        raise InputError(_CUT_OFF)
    return Rows("oracleGeneral", _oracle_batches(source), count=count)


def _oracle_batches(source: Source) -> Iterator[Batch]:
    rest, first = b"", 1
    for block in source.blocks():
        data = rest + block
        records = np.frombuffer(data, RECORD, len(data) // RECORD.itemsize)
        rest = data[records.nbytes :]
        columns = {role: pa.array(np.ascontiguousarray(records[role])) for role in ("time", "content", "size")}
        yield Batch(np.arange(first, first := first + len(records)), columns)
    if rest:
        raise InputError(_CUT_OFF)


def parquet_rows(source: Source, chosen: Chosen, stack: ExitStack, notes: list[str]) -> Rows:
    import pyarrow.parquet

    file: Any = source.path
    if source.packing:  # Parquet is read from its end
        file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        file.writelines(source.blocks())
    try:
        table = stack.enter_context(pyarrow.parquet.ParquetFile(file))
        schema = table.schema_arrow
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(error) from None
    places = choose_columns(schema.names, chosen, notes)
    for role, place in places.items():
        if pa.types.is_nested(kind := schema.types[place]):
            raise InputError(f"The column {schema.names[place]!r} holds {kind}. Name another in demand.columns.{role}.")
    headings = {role: schema.names[place] for role, place in places.items()}
    return Rows("parquet", _parquet_batches(source, table, headings), headings, count=table.metadata.num_rows)


def _parquet_batches(source: Source, table: Any, headings: dict[str, str]) -> Iterator[Batch]:
    first = 1
    try:
        for batch in table.iter_batches(columns=list(dict.fromkeys(headings.values()))):
            source.on_progress(first / max(table.metadata.num_rows, 1))
            columns = {role: _plain(batch[name]) for role, name in headings.items()}
            yield Batch(np.arange(first, first := first + len(batch)), columns)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(error) from None


def _plain(cells: pa.Array) -> pa.Array:
    """As numbers, moments or ordinary strings."""
    if isinstance(cells, pa.ExtensionArray):
        cells = cells.storage
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if (
        pa.types.is_integer(kind)
        or pa.types.is_floating(kind)
        or pa.types.is_timestamp(kind)
        or pa.types.is_duration(kind)
    ):
        return cells
    try:
        return cells.cast(pa.string()).fill_null("")
    except pa.ArrowInvalid:  # bytes that are not text, such as digests
        return pa.array([(value or b"").hex() for value in cells.to_pylist()], pa.string())


def _damaged(error: Exception) -> InputError:
    return InputError(f"The Parquet file is cut off or damaged ({str(error).strip()}). Copy or export it again.")
