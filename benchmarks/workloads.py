"""The scenarios and the trace that the speed benchmarks run."""

from pathlib import Path
from typing import Any

import numpy as np

REQUESTS = 10_000_000
CONTENTS = 100_000
SKEW = 0.8
SIZE = 1_000_000
ROOM = 1000  # contents

_FAST = {"cache": ROOM * SIZE, "radio": "100 Gbit/s", "backhaul": "40 Gbit/s", "link_bandwidth": "40 Gbit/s"}


def write_trace(path: Path) -> None:
    """Zipf requests as oracleGeneral records, 10,000 a second."""
    weights = np.arange(1, CONTENTS + 1) ** -SKEW
    records = np.zeros(REQUESTS, [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
    records["time"], records["size"], records["next"] = np.arange(REQUESTS) // 10_000, SIZE, -1
    records["id"] = 1 + np.random.default_rng(1).choice(CONTENTS, REQUESTS, p=weights / weights.sum())
    records.tofile(path)


def one_cache(trace: Path) -> dict[str, Any]:
    return {
        "strategies": ["edge"],
        "network": {"kind": "mesh", "count": 1, **_FAST},
        "demand": {"kind": "trace", "path": str(trace)},
        "coordinator": {"enabled": False},
    }


def hetnet(epoch: float = 1, seconds: float = 1000) -> dict[str, Any]:
    """Ten small cells with 1,000 requests a second each, and a macro station."""
    network = {"kind": "hetnet", "small": 10, "macro_cache": 4 * ROOM * SIZE, "macro_share": 0}
    return _nearest(network, 10_000, epoch, seconds, CONTENTS)


def hex_grid(stations: int, seconds: float, contents: int = CONTENTS) -> dict[str, Any]:
    """With 1,000 requests per station and epoch."""
    return _nearest({"kind": "hex", "count": stations}, 1000 * stations, 1, seconds, contents)


def _nearest(network: dict[str, Any], rate: float, epoch: float, seconds: float, contents: int) -> dict[str, Any]:
    return {
        "seed": 1,
        "strategies": ["nearest"],
        "time": {"duration": seconds, "epoch": epoch},
        "network": network | _FAST,
        "catalog": {"count": contents, "size": SIZE},
        "demand": {"kind": "zipf", "skew": SKEW, "rate": rate},
        "coordinator": {"enabled": False},
    }
