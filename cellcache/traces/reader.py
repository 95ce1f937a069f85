"""Reads a CSV or oracleGeneral trace."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from cellcache.traces.trace import Trace
from cellmodel.errors import InputError
from cellmodel.text import open_file, read_text, unicode_encoding

RECORD = np.dtype([("time", "<u4"), ("content", "<u8"), ("size", "<u4"), ("next", "<i8")])
TYPES = {"time": "float64", "station": "string", "content": "string", "size": "int64", "deadline": "float64"}


def read_trace(path: Path) -> Trace:
    with open_file(path) as file:
        binary = unicode_encoding(file.read(4096)) is None
    table = (_oracle_table(path) if binary else _csv_table(path)).sort_by("time").combine_chunks()
    contents = table["content"].chunk(0).dictionary_encode()
    content = contents.indices.to_numpy().copy()
    sizes = np.ones(len(contents.dictionary), np.int64)
    if "size" in table.column_names:
        np.maximum.at(sizes, content, table["size"].fill_null(0).to_numpy())
    stations = table["station"].chunk(0).dictionary_encode() if "station" in table.column_names else None
    return Trace(
        "oracleGeneral" if binary else "csv",
        table["time"].to_numpy().copy(),
        content,
        contents.dictionary.to_pylist(),
        sizes,
        None if stations is None else stations.indices.to_numpy().copy(),
        () if stations is None else stations.dictionary.to_pylist(),
        table["deadline"].to_numpy().copy() if "deadline" in table.column_names else None,
    )


def _oracle_table(path: Path) -> pa.Table:
    if path.stat().st_size % RECORD.itemsize:
        raise InputError(f"{path} is not made of oracleGeneral's 24-byte records. Check that it was copied in full.")
    records = np.fromfile(path, RECORD)
    return pa.table({name: pa.array(records[name]).cast(TYPES[name]) for name in ("time", "content", "size")})


def _csv_table(path: Path) -> pa.Table:
    types = pyarrow.csv.ConvertOptions(column_types=TYPES)
    try:
        table = pyarrow.csv.read_csv(pa.BufferReader(read_text(path).encode()), convert_options=types)
    except pa.ArrowInvalid as error:
        raise InputError(f"{path} cannot be read as CSV: {error}") from None
    if not len(table) or not {"time", "content"} <= set(table.column_names) or table["time"].null_count:
        raise InputError(f"{path} needs the columns time and content, filled in every row.")
    return table
