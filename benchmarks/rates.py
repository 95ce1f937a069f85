"""Requests a second, as multiples of libCacheSim's rate L in the same run."""

import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import libcachesim

from benchmarks import workloads
from benchmarks.processes import LOCAL, heading, measure, row

REPEATS = 3


def yardstick(trace: Path) -> tuple[float, float]:
    """libCacheSim's rate and hit ratio with one LRU cache."""
    reader = libcachesim.TraceReader(str(trace), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    cache = libcachesim.LRU(workloads.ROOM * workloads.SIZE)
    started = time.perf_counter()
    misses, _ = cache.process_trace(reader)
    return workloads.REQUESTS / (time.perf_counter() - started), 1 - misses


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "zipf.oracleGeneral.bin")
        with ProcessPoolExecutor(1) as apart:  # every run below would inherit this process's peak memory
            apart.submit(workloads.write_trace, trace).result()
            rates, hit_ratios = zip(*apart.map(yardstick, [trace] * REPEATS), strict=True)
        rate = statistics.median(rates)
        print(f"L = {rate / 1e6:.2f} million requests a second\n")
        measure(workloads.hetnet(seconds=3), *LOCAL)  # so that no kernel is compiled below
        heading("benchmark", "requests/s", "ratio", "target", "emulation", "whole process", "peak memory")
        for name, target, scenario, options in (
            ("one LRU cache on L's trace", 1.5, workloads.one_cache(trace), LOCAL),
            ("hetnet, 1 s epochs", 0.25, workloads.hetnet(), LOCAL),
            ("hetnet, 10 s epochs, Ray with 2 actors", 0.35, workloads.hetnet(10), ("--actors", "2")),
            ("hetnet, 10 s epochs, Ray with 11 actors", 0.1, workloads.hetnet(10), ()),
            ("100 stations on a hex grid", 0.2, workloads.hex_grid(100, 100), LOCAL),
            ("hetnet, 10 ms epochs", 0.02, workloads.hetnet(0.01, 50), LOCAL),
        ):
            runs = sorted((measure(scenario, *options) for _ in range(REPEATS)), key=lambda run: run.rate)
            run = runs[REPEATS // 2]
            if edge := run.summary["strategies"].get("edge"):
                assert abs(edge["hit_ratio"] - hit_ratios[0]) < 1e-9, "the two must have done the same work"
            verdict = f"{target} L" + " (missed)" * (run.rate < target * rate)
            times = f"{run.seconds:.1f} s", f"{run.process_seconds:.1f} s"
            memory = f"{run.peak_bytes / 1e9:.2f} GB"
            row(name, f"{run.rate / 1e6:.2f} M", f"{run.rate / rate:.3f} L", verdict, *times, memory)


if __name__ == "__main__":
    main()
