"""Runs the papers' sweeps, draws their figures and judges their claims."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from cellcache.report import style
from cellcache.reproduction.claims import UNTESTED, Finding
from cellcache.reproduction.paper import Paper, Sweep
from cellcache.sweeps import SweepResults, sweep
from cellcache.sweeps.running import Progress, check_runtime

Watch = Callable[[str], AbstractContextManager[Progress | None]]  # follows the sweep that it is given the name of


@dataclass(frozen=True)
class Reproduced:
    name: str
    paper: Paper
    findings: list[Finding]  # one for each claim
    figures: list[str]  # those that were drawn
    notes: list[str]

    @property
    def complete(self) -> bool:
        return len(self.figures) == len(self.paper.figures) and all(f.verdict != UNTESTED for f in self.findings)


def reproduce(
    papers: Mapping[str, Paper],
    out: Path,
    *,
    quick: bool = False,
    runtime: str = "ray",
    jobs: int | None = None,
    address: str | None = None,
    watch: Watch = lambda name: nullcontext(),
) -> list[Reproduced]:
    """Runs that `out` already holds are used again, if this very code made them with the same settings."""
    check_runtime(runtime, jobs, address)

    def swept(paper: str, name: str, wanted: Sweep) -> SweepResults:
        with watch(f"{paper}: {name}") as progress:
            return sweep(
                wanted.preset,
                wanted.vary,
                repeats=wanted.repeats,
                strategies=wanted.strategies,
                solvers=wanted.solvers,
                measure=wanted.measure,
                overrides=wanted.overrides,
                time_limit=wanted.time_limit,
                runtime=runtime,
                jobs=jobs,
                address=address,
                out=out / paper / "sweeps" / name,
                overwrite="outdated",
                figures=False,
                progress=progress,
            )

    reproduced = []
    with ExitStack() as stack:
        if runtime == "ray":
            from cellcache.runtimes.ray.session import ray_session

            stack.enter_context(ray_session(address))
        for name, paper in papers.items():
            data = {key: swept(name, key, each.quickened() if quick else each) for key, each in paper.sweeps.items()}
            reproduced.append(_concluded(name, paper, data, out / name))
    return reproduced


def _concluded(name: str, paper: Paper, data: dict[str, SweepResults], folder: Path) -> Reproduced:
    """What needs a sweep with failed runs is left out, since the runs that are left are no fair sample."""
    whole = _Whole({key: swept for key, swept in data.items() if swept.summary["complete"]})
    whole.failed = data.keys() - whole.keys()
    findings, drawn = [], []
    for claim in paper.claims:
        try:
            findings.append(claim.judge(whole))
        except _Incomplete:
            findings.append(Finding(UNTESTED))
    for stem, draw in paper.figures.items():
        for suffix in style.FORMATS:
            (folder / f"{stem}.{suffix}").unlink(missing_ok=True)
        with suppress(_Incomplete), style.styled():
            style.save(draw(whole), folder / stem)
            drawn.append(stem)
    notes = [f"Sweep {key}: {note}" for key, swept in data.items() for note in swept.summary["notes"]]
    return Reproduced(name, paper, findings, drawn, notes)


class _Incomplete(Exception):
    pass


class _Whole(dict[str, SweepResults]):
    failed: set[str]

    def __missing__(self, name: str) -> SweepResults:
        raise _Incomplete if name in self.failed else KeyError(name)
