"""What a run's summary comes to, in plain sentences."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cellmodel.clock import Clock
from cellmodel.events import Event
from cellmodel.units import format_duration, format_size

Summary = dict[str, Any]

TIE = 0.0005  # figures this near each other are level

# What was measured of the requests themselves, for each objective: its name, the figure, and how to write it.
_Measure = tuple[str, Callable[[Summary], float | None], Callable[[float], str]]
_COST: _Measure = ("total cost, with fills and rent", lambda s: s["total_cost"], lambda cost: _number(cost))
_MEASURES: dict[str, _Measure] = {
    "cost": _COST,
    "deadline": _COST,
    "delay": ("mean delay", lambda s: s["mean_delay"], format_duration),
    "traffic": ("traffic from the origin, without fills", lambda s: s["served_bytes"]["origin"], format_size),
}
_MISSES: _Measure = ("miss ratio", lambda s: s["served"]["origin"] / s["requests"], lambda share: _percent(share))


def verdict_of(summary: Summary) -> list[str]:
    time = summary["time"]
    if not time["reached"]:
        return ["The run was interrupted before its first epoch ended, so there is nothing to compare."]
    sentences = []
    if not summary["complete"]:
        reached, duration = format_duration(time["reached"]), format_duration(time["duration"])
        sentences.append(f"The run was interrupted after {reached} of {duration}. Its figures cover that part only.")
    values = {name: each["value"] for name, each in summary["strategies"].items() if each["value"] is not None}
    if values:
        sentences.append(_ranking(values, lambda value: _valued(summary, value)))
        sentences += _nearness(summary, values)
    elif not any(each["value_is_infinite"] for each in summary["strategies"].values()):
        cause = "No plan was scored" if summary["coordinator"] else "The coordinator was off"
        sentences.append(f"{cause}, so there are no values or gaps.")
    return [*sentences, *_as_measured(summary, _leaders(values)), *_caveats(summary, bool(values))]


def _leaders(scores: dict[str, float]) -> list[str]:
    lowest = min(scores.values(), default=0.0)
    return [name for name in sorted(scores, key=scores.__getitem__) if scores[name] - lowest <= TIE * abs(lowest)]


def _ranking(scores: dict[str, float], write: Callable[[float], str]) -> str:
    leaders = _leaders(scores)
    best = scores[leaders[0]]
    if len(scores) == 1:
        return f"{leaders[0]} ended at {write(best)}."
    head = f"{leaders[0]} won with {write(best)}" if len(leaders) == 1 else f"{_listed(leaders)} tied at {write(best)}"
    rest = sorted(scores.keys() - set(leaders), key=lambda name: (scores[name], name))
    margins = [f"{_relative(best, scores[name])} {name}" for name in dict.fromkeys(rest[:1] + rest[-1:])]
    return f"{head}: {' and '.join(margins)}." if margins else f"{head}."


def _nearness(summary: Summary, values: dict[str, float]) -> Iterator[str]:
    """How the best decentralized strategy stands to the bound and to the best central plan."""
    strategies, bound = summary["strategies"], summary["bound"]
    central = [name for name in values if strategies[name]["centralized"]]
    leaders = _leaders({name: values[name] for name in [name for name in values if name not in central] or central})
    measured = _measured(summary)
    name = min(leaders, key=lambda name: measured.get(name, math.inf))  # what the requests met settles a tie
    best, marks = strategies[name], []
    if best["gap"] is not None:
        marks.append(f"{_relative(values[name], bound)} the lower bound of {_valued(summary, bound)}")
    if central and name not in central:
        marks.append(f"{_relative(values[name], min(values[each] for each in central))} the central plan")
    subject = name if name in central or len(strategies) == 1 else f"The best decentralized strategy, {name},"
    signalling = _signalling(best["x2"]["bytes_with_warmup"])
    if best["x2"]["bytes_with_warmup"] != best["x2"]["bytes"]:
        signalling += ", the warm-up included"
    yield f"{subject} ended {' and '.join(marks)}, with {signalling}." if marks else f"{subject} used {signalling}."
    for percent in (1, 5, 10):
        if (reached := best[f"within_{percent}"])["time"] is not None and name not in central and bound != 0:
            took = f"{format_duration(reached['time'])} and {_signalling(reached['x2_bytes'])}"
            outage = _during_outage(summary, reached["time"])
            yield f"It first came within {percent}% of the bound after {took}{outage}."
            break
    if best["gap"] is None:
        yield (
            "No lower bound was proven, so there is no gap." if bound is None else "The bound is 0, so there is no gap."
        )


def _during_outage(summary: Summary, time: float) -> str:
    """`time` is an epoch's end."""
    clock = Clock(summary["time"]["duration"], summary["time"]["epoch"])
    outages = [e for e in summary["events"] if "station" in e or "link" in e]
    spans = [Event(e["kind"], e["at"], e["until"] or math.inf).epochs(clock) for e in outages]
    during = any(clock.first_epoch_from(time) - 1 in span for span in spans)
    return ", but during an outage, which has a bound of its own" if during else ""


def _measured(summary: Summary) -> dict[str, float]:
    _, read, _ = _MEASURES.get(summary["objective"], _MISSES)
    counted = {name: each for name, each in summary["strategies"].items() if each["requests"]}
    return {name: score for name, each in counted.items() if (score := read(each)) is not None}


def _as_measured(summary: Summary, leaders: list[str]) -> Iterator[str]:
    """A value is that of the last plan. Over the whole run, another strategy may have done better, or broken a tie."""
    label, _, write = _MEASURES.get(summary["objective"], _MISSES)
    scores = _measured(summary)
    if not any(each["requests"] for each in summary["strategies"].values()):
        yield "No request was counted" + (" after the warm-up." if summary["time"]["warmup"] else ".")
    elif scores and not (leaders and set(leaders) <= set(_leaders(scores))):
        yield f"By the run's measured {label}, {_ranking(scores, write)}"


def _caveats(summary: Summary, scored: bool) -> Iterator[str]:
    strategies = summary["strategies"]

    def having(key: str) -> list[str]:
        return [name for name, each in strategies.items() if each[key]]

    if infinite := having("value_is_infinite"):
        yield f"The value is infinite for {_listed(infinite)}: the plan overloads a station."
    if scored and (unscored := [n for n, each in strategies.items() if each["value"] is None and n not in infinite]):
        yield f"There is no value for {_listed(unscored)}."
    if overloaded := having("overloaded"):
        stations = list(dict.fromkeys(station for name in overloaded for station in strategies[name]["overloaded"]))
        yield (
            f"Under {_listed(overloaded)}, the load was 1 or more at {_listed(stations)}. "
            "Delays there grow with the length of the run."
        )
    if late := having("missed_deadlines"):
        counts = [f"{name} ({strategies[name]['missed_deadlines']:,})" for name in late]
        yield f"Deadlines were missed under {_listed(counts)}."
    if cut_short := ["the bound"] * summary["bound_timed_out"] + having("timed_out"):
        yield f"The solver for {_listed(cut_short)} met its time limit, so another run may give other figures."


def _relative(value: float, other: float) -> str:
    if abs(value - other) <= TIE * abs(other):
        return "level with"
    side = "above" if value > other else "below"
    return f"{_percent(abs(value / other - 1))} {side}" if other > 0 else side


def _signalling(size: float) -> str:
    return f"{format_size(size)} of X2 signalling" if size else "no X2 signalling"


def _valued(summary: Summary, value: float) -> str:
    return f"{_number(value)} {summary['unit']}"


def _number(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < math.inf else f"{number:.4g}"


def _percent(share: float) -> str:
    return f"{share:,.{2 if share < 0.01 else 1}%}"


def _listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= 6 else [*names[:5], f"{len(names) - 5} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
