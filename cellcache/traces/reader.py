"""Reads a trace in any format."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from cellcache.scenario.trace_settings import TraceSettings
from cellcache.traces.batches import Batch
from cellcache.traces.collector import Collector
from cellcache.traces.detection import open_rows
from cellcache.traces.source import open_source
from cellcache.traces.trace import Trace


def read_trace(settings: TraceSettings) -> Trace:
    """Raises InputError, which names the file, the line and the cure."""
    path = Path(settings.path)
    of_file: list[str] = []  # each thread has its own notes, so that their order is always the same
    of_values: list[str] = []
    with open_source(path) as source, ExitStack() as stack:
        rows = open_rows(source, settings.format, settings.columns, stack, of_file)
        of_file.insert(
            0, f"{path.name} is read as {rows.format}{f', from {source.packing}' if source.packing else ''}."
        )
        collector = Collector(rows, settings, of_values)
        with ThreadPoolExecutor(1) as thread:
            for batch in _read_ahead(rows.batches, thread):
                collector.add(batch)
        return replace(collector.trace(), notes=of_file + of_values)


def _read_ahead(batches: Iterator[Batch], thread: ThreadPoolExecutor) -> Iterator[Batch]:
    """Unpacks and splits the next batch while this one is collected."""
    coming = thread.submit(next, batches, None)
    while (batch := coming.result()) is not None:
        coming = thread.submit(next, batches, None)
        yield batch
