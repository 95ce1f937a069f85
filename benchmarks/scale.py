"""How time and memory grow with requests, stations and contents."""

from benchmarks import workloads
from benchmarks.processes import LOCAL, heading, measure, row


def main() -> None:
    large = workloads.hex_grid(1000, 50, contents=1_000_000)
    measure(workloads.hex_grid(7, 3, contents=1_000_000), *LOCAL)  # so that no kernel is compiled below
    vast = workloads.hex_grid(50_000, 10)
    vast["demand"]["rate"] /= 100
    heading("hex grid", "requests", "emulation", "whole process", "peak memory", "bound")
    for name, scenario, *options in (
        ("10 stations", workloads.hex_grid(10, 100)),
        ("100 stations", workloads.hex_grid(100, 100)),
        ("100 stations, ten times as long", workloads.hex_grid(100, 1000)),
        ("1,000 stations", workloads.hex_grid(1000, 100)),
        ("1,000 stations, 1 million contents", large),
        ("the same, with the coordinator", large | {"coordinator": {"enabled": True}}),
        ("50,000 stations, 10 epochs", vast),
        ("the same in 30 groups", vast, "--actors", "30"),
    ):
        run = measure(scenario, *LOCAL, *options)
        times = f"{run.seconds:.1f} s", f"{run.process_seconds:.1f} s"
        bound = ("none" if run.summary["bound"] is None else "proven") if scenario["coordinator"]["enabled"] else ""
        row(name, f"{run.requests / 1e6:.0f} M", *times, f"{run.peak_bytes / 1e9:.2f} GB", bound)


if __name__ == "__main__":
    main()
