"""The table of claims: in the terminal, as Markdown and as CSV."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellcache.dashboard import formats
from cellcache.dashboard.terminal import encodable, say
from cellcache.reproduction.claims import FAILS, HOLDS, IN_PART, RULE, UNTESTED, Claim, Finding
from cellcache.reproduction.running import Reproduced
from cellcache.results.csvfiles import write_csv
from cellcache.results.rows import table_from

MARKDOWN, CSV = "claims.md", "claims.csv"
QUICK = "This was a --quick run, with fewer seeds and smaller settings. Cite the full run."

_TITLES = ("claim", "measured", "paper", "ours", "95% interval", "met at", "verdict")
_COLOURS = {HOLDS: "green", IN_PART: "yellow", FAILS: "red", UNTESTED: "dim"}


def print_claims(console: Console, papers: Sequence[Reproduced], quick: bool) -> None:
    for each in papers:
        say(console, f"{each.name}: {each.paper.citation}", "bold")
        table = Table("claim", "paper", "ours", "met at", "verdict", box=box.SIMPLE_HEAD, show_edge=False, leading=1)
        for column in table.columns[1:]:
            column.no_wrap = True
        for text, quantity, *rest in _rows(each):
            expected, ours, span, met, verdict = (encodable(cell, console) for cell in rest)
            claim = Text.assemble(encodable(text, console), "\n", (encodable(quantity, console), "dim"))
            figure = Text.assemble(ours, "\n", (span, "dim"))
            table.add_row(claim, Text(expected), figure, Text(met), Text(verdict, _COLOURS[verdict]))
        console.print(table, "")
        for note in each.notes:
            say(console, note, "yellow")
    console.print(Text(RULE, "dim"))
    say(console, _tally(papers) + f" {QUICK}" * quick)


def write_claims(folder: Path, papers: Sequence[Reproduced], quick: bool) -> None:
    lines = ["# Claims", "", _tally(papers) + f" {QUICK}" * quick, "", RULE]
    for each in papers:
        rows = [_TITLES, ("---",) * len(_TITLES), *_rows(each)]
        lines += ["", f"## {each.name}", "", each.paper.citation, ""]
        lines += ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
        lines += ["", "Assumptions:", "", *(f"- {text}" for text in (*each.paper.assumptions, *each.notes))]
    (folder / MARKDOWN).write_text("\n".join(lines) + "\n", "utf-8")
    records = [
        {"paper": each.name, "claim": claim.text, "measured": claim.quantity}
        | {"expected": claim.expected.describe(formats.number), "up_to": claim.up_to}
        | asdict(finding)
        | {"quick": quick}
        for each in papers
        for claim, finding in zip(each.paper.claims, each.findings, strict=True)
    ]
    write_csv(table_from(records), folder / CSV)


def _rows(each: Reproduced) -> list[tuple[str, ...]]:
    return [_row(claim, finding) for claim, finding in zip(each.paper.claims, each.findings, strict=True)]


def _row(claim: Claim, finding: Finding) -> tuple[str, ...]:
    write: Callable[[float | None], str] = formats.gap if claim.percent else formats.number
    expected = claim.expected.describe((lambda share: f"{100 * share:.4g}%") if claim.percent else write)
    span, met = f"{write(finding.ci_low)} to {write(finding.ci_high)}", f"{finding.met} of {finding.settings}"
    if finding.verdict == UNTESTED:
        span = met = formats.MISSING
    quantity = claim.quantity + ", at the best setting" * claim.up_to
    return claim.text, quantity, expected, write(finding.mean), span, met, finding.verdict


def _tally(papers: Sequence[Reproduced]) -> str:
    counts = Counter(finding.verdict for each in papers for finding in each.findings)
    parts = "; ".join(f"{verdict}: {counts[verdict]}" for verdict in _COLOURS if counts[verdict])
    return f"{formats.counted(counts.total(), 'claim')} ({parts})."
