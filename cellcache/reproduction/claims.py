"""A paper's claims, and the one rule by which the data judge them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cellcache.results.figures import ROUNDING
from cellcache.sweeps import SweepResults
from cellcache.sweeps.statistics import interval
from cellmodel.arrays import Floats

Data = Mapping[str, SweepResults]  # a paper's sweeps, by name

HOLDS, IN_PART, FAILS, UNTESTED = "holds", "holds in part", "does not hold", "not tested"
RULE = (
    "A claim holds if the whole 95% interval meets it at every setting, or at one if the paper says 'up to'. "
    "It holds in part if the mean meets it at some setting, or if the whole interval shows the claimed effect, "
    "only smaller, at every setting (at one, for 'up to'). Otherwise it does not hold."
)


@dataclass(frozen=True)
class Range:
    """The figures that would bear a claim out."""

    low: float = -math.inf
    high: float = math.inf
    strict: bool = False
    no_effect: float | None = None  # what the figure would be without the claimed effect: 0 for a gain, 1 for a ratio

    def room(self, figure: float) -> float:
        """How far inside it a figure lies. Negative outside."""
        to_low = figure - self.low if self.low > -math.inf else math.inf
        return min(to_low, self.high - figure if self.high < math.inf else math.inf)

    def meets(self, *figures: float) -> bool:
        return all(self.room(each) > ROUNDING if self.strict else self.room(each) >= -ROUNDING for each in figures)

    def shows_effect(self, *figures: float) -> bool:
        if self.no_effect is None:
            return False
        return (above if self.no_effect <= self.low else below)(self.no_effect).meets(*figures)

    def describe(self, write: Callable[[float], str]) -> str:
        if self.high == math.inf:
            return f"{'>' if self.strict else '≥'} {write(self.low)}"
        if self.low == -math.inf:
            return f"{'<' if self.strict else '≤'} {write(self.high)}"
        return f"{write(self.low)} to {write(self.high)}"


def above(figure: float, *, no_effect: float | None = None) -> Range:
    return Range(low=figure, strict=True, no_effect=no_effect)


def below(figure: float, *, no_effect: float | None = None) -> Range:
    return Range(high=figure, strict=True, no_effect=no_effect)


def at_least(figure: float, *, no_effect: float | None = None) -> Range:
    return Range(low=figure, no_effect=no_effect)


def at_most(figure: float, *, no_effect: float | None = None) -> Range:
    return Range(high=figure, no_effect=no_effect)


def between(low: float, high: float) -> Range:
    return Range(low, high)


@dataclass(frozen=True)
class Finding:
    """The figure is that of the deciding setting: the least favourable one, or for 'up to' the most favourable."""

    verdict: str
    mean: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    met: int | None = None  # the settings at which the whole interval meets the claim
    settings: int | None = None
    seeds: int | None = None


@dataclass(frozen=True)
class Claim:
    text: str  # what the paper says and where, in our words
    quantity: str  # what `samples` measures
    samples: Callable[[Data], Floats]  # a row per setting and a column per seed, or just one such row
    expected: Range
    up_to: bool = False  # the paper claims it of its best setting only
    percent: bool = False  # the figures are shares, to be written as per cent

    def judge(self, data: Data) -> Finding:
        """By RULE. A missing sample could hide the very case that fails, so it leaves the claim untested."""
        with np.errstate(all="ignore"):
            samples = np.asarray(self.samples(data), np.float64)
            samples = samples.reshape(-1, samples.shape[-1])
            if not samples.size or samples.shape[1] < 2 or np.isnan(samples.sum(axis=1)).any():
                return Finding(UNTESTED)
        spans, expected, enough = [_span(row) for row in samples], self.expected, any if self.up_to else all
        met = [expected.meets(*span) for span in spans]
        if enough(met):
            verdict = HOLDS
        elif any(expected.meets(mean) for mean, _, _ in spans) or enough(expected.shows_effect(*s) for s in spans):
            verdict = IN_PART
        else:
            verdict = FAILS
        deciding = (max if self.up_to else min)(spans, key=lambda span: (expected.meets(*span), expected.room(span[0])))
        return Finding(verdict, *deciding, sum(met), *samples.shape)


def _span(samples: Floats) -> tuple[float, float, float]:
    """The mean and its interval. An infinite mean is its own interval."""
    found = interval(samples)
    mean = found["mean"]
    return (mean, found["ci_low"], found["ci_high"]) if math.isfinite(mean) else (mean, mean, mean)
