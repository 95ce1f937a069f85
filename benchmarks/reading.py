"""How fast a trace is read beside a bare `pyarrow.csv.read_csv`, and in how much memory.

Run as `python -m benchmarks.reading`. Each measurement has a process of its own, in which the progress bar is drawn.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.workloads import CONTENTS, REQUESTS, SKEW, write_trace

ROUNDS = 3


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def write_csv(path: Path, rows: int, jitter: float = 0) -> None:
    """Time, station, content and size. With `jitter`, the rows are out of order."""
    random = np.random.default_rng(1)
    weights = np.arange(1, CONTENTS + 1) ** -SKEW
    content = random.choice(CONTENTS, rows, p=weights / weights.sum())
    columns = {
        "time": np.round(1.7e9 + np.arange(rows) / 1000 + jitter * random.random(rows), 3),
        "station": pa.array([f"s{i}" for i in range(20)]).take(random.integers(20, size=rows)),
        "content": pa.array([f"v{i}" for i in random.permutation(CONTENTS)]).take(content),
        "size": random.integers(1000, 10**7, CONTENTS)[content],
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def measure(path: Path, small: Path, bare: bool) -> Cost:
    """The best of a few rounds, after a small file has loaded the libraries. Ours goes all the way to a scenario."""
    os.environ["TTY_COMPATIBLE"] = "1"
    sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    from cellcache.scenario import load_scenario

    def read(file: Path) -> tuple[float, float]:
        start, cpu_start = time.perf_counter(), time.process_time()
        pyarrow.csv.read_csv(file) if bare else load_scenario(trace=file)
        return time.perf_counter() - start, time.process_time() - cpu_start

    read(small)
    seconds, cpu_seconds = np.min([read(path) for _ in range(ROUNDS)], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, cpu_seconds, peak)


def main() -> None:
    # The files are written elsewhere too, since a process inherits its parent's peak of memory.
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        small, tenth, whole, mixed, binary = (Path(folder, name) for name in "abcde")
        for arguments in ((small, 1000), (tenth, REQUESTS // 10), (whole, REQUESTS), (mixed, REQUESTS, 60)):
            pool.submit(write_csv, *arguments).result()
        pool.submit(write_trace, binary).result()
        pool.submit(measure, small, small, False).result()  # compiles the kernels, if need be
        bare = pool.submit(measure, whole, small, True).result()
        costs = {path: pool.submit(measure, path, small, False).result() for path in (tenth, whole, mixed, binary)}

    print(f"{REQUESTS:,} requests, {os.cpu_count()} cores")
    print(f"{'':32} {'M rows/s':>9} {'seconds':>8} {'CPU s':>6}")
    names = {"CSV": whole, "CSV, out of order": mixed, "oracleGeneral": binary}
    for name, cost in {"bare pyarrow.csv.read_csv": bare, **{n: costs[path] for n, path in names.items()}}.items():
        print(f"{name:32} {REQUESTS / cost.seconds / 1e6:9.1f} {cost.seconds:8.2f} {cost.cpu_seconds:6.2f}")
    ours, base = costs[whole], costs[tenth]
    print(f"Speed beside pyarrow: {bare.seconds / ours.seconds:.2f}, by CPU {bare.cpu_seconds / ours.cpu_seconds:.2f}")
    longer, more_cpu = ours.seconds / base.seconds, ours.cpu_seconds / base.cpu_seconds
    print(f"Ten times the rows: {longer:.1f} times as long, by CPU {more_cpu:.1f}")
    for name, path in names.items():
        further = (costs[path].peak_bytes - base.peak_bytes) / (0.9 * REQUESTS)
        print(f"Bytes for each further request, {name}: {further:.0f}")
    print(f"Peak memory with a tenth of the rows: {base.peak_bytes / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
