"""The colour of each strategy, which is the same in the dashboard and in every figure."""

import re
from collections.abc import Iterable

# Six of Okabe and Ito's colours, and four that lie farthest from those under simulated protanopia, deuteranopia and
# tritanopia. None is so light or so dark that it fades on paper or on a black terminal.
BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
VIOLET, LIME, BROWN, SLATE = "#9988ff", "#99bb66", "#885533", "#556666"
COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PINK, VIOLET, LIME, BROWN, SLATE)

# Names that share a colour seldom meet in one run.
_USUAL = {
    BLUE: ("central", "best"),
    ORANGE: ("nearest", "pbc"),
    GREEN: ("best-response", "rcga"),
    RED: ("auction",),
    SKY: ("edge", "lgc", "rbc"),
    PINK: ("potential", "coalition", "hierarchical", "hgc"),
    VIOLET: ("hash", "femtocaching", "online", "cgc"),
    LIME: ("lce", "pooled-popular", "mpc"),
    BROWN: ("qlru-delta", "greedy"),
    SLATE: ("none", "exact"),
}
_USUAL_OF = {name: colour for colour, names in _USUAL.items() for name in names}


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each of the strategies or solvers that are shown together, named as typed.

    Each keeps its usual colour from run to run, unless an earlier name has it. Colours repeat only beyond ten names.
    """
    names = list(dict.fromkeys(names))
    chosen: dict[str, str] = {}
    for name in names:
        usual = _usual(name)
        if usual and usual not in chosen.values():
            chosen[name] = usual
    for name in names:
        if name not in chosen:
            chosen[name] = min(COLOURS, key=list(chosen.values()).count)
    return {name: chosen[name] for name in names}


def _usual(name: str) -> str | None:
    """A central plan has its solver's colour."""
    solver = re.match(r"central:(?:.*,)?solver=([^,:]*)", name)
    return _USUAL_OF.get(solver[1] if solver else name.partition(":")[0])
