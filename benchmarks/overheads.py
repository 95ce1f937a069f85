"""What starting, checkpoints and Ray's calls cost."""

import subprocess
import tempfile
import time

from benchmarks import workloads
from benchmarks.processes import CELLCACHE, LOCAL, heading, measure, row


def command_seconds(*arguments: str, repeats: int = 3) -> str:
    def once() -> float:
        started = time.perf_counter()
        subprocess.run([*CELLCACHE, *arguments], capture_output=True, check=True)
        return time.perf_counter() - started

    return f"{min(once() for _ in range(repeats)):.2f} s"


def checkpoint_share(*options: str) -> str:
    with tempfile.TemporaryDirectory() as out:
        measured = measure(workloads.hex_grid(100, 300), "--out", out, *options)
    return f"{measured.summary['execution']['checkpoint_seconds'] / measured.seconds:.1%}"


def main() -> None:
    heading("what", "measured", "target")
    row("`cellcache --help`", command_seconds("--help"), "0.5 s")
    row("a small in-process run", command_seconds("run", *LOCAL, "--strategy=edge", "--strategy=nearest"), "3 s")
    row("the demo, in-process", command_seconds("run", *LOCAL), "")
    row("the demo, on Ray", command_seconds("run", repeats=1), "60 s")
    row("checkpoints of 100 stations, in-process", checkpoint_share(*LOCAL), "5%")
    row("the same on Ray with 2 actors", checkpoint_share("--actors", "2"), "5%")
    for name, options in (("in-process", LOCAL), ("on 2 actors", ("--actors", "2")), ("on 11 actors", ())):
        seconds = measure(workloads.hetnet(0.01, 2), *options).seconds
        row(f"an epoch with 100 requests, {name}", f"{seconds / 200 * 1e3:.1f} ms", "")


if __name__ == "__main__":
    main()
