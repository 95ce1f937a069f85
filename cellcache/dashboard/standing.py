"""Where each strategy stands at this moment of a run."""

import math
from dataclasses import dataclass

import numpy as np

from cellcache.dashboard import formats
from cellcache.dashboard.lines import Line, shortened
from cellcache.palette import colours
from cellcache.results import figures
from cellcache.results.record import RunRecord, StrategyRecord
from cellcache.results.summary import counted_seconds
from cellmodel.arrays import Floats

KEYS = "123456789abcdefghijklmnopqrstuvwxyz"


@dataclass(frozen=True, eq=False)
class Standing:
    name: str
    key: str  # marks its curve, for those who see no colour
    colour: str
    record: StrategyRecord
    accounts: Floats  # of all stations together
    loads: Floats  # of each station since the warm-up
    value: float | None
    bound: float | None  # of the step that the value belongs to

    @property
    def gap(self) -> float | None:
        return figures.gap(self.value, self.bound)

    @property
    def overloaded(self) -> int:
        return int((self.loads >= 1).sum())

    def label(self, width: int) -> Line:
        return [(self.key, f"bold reverse {self.colour}"), (" " + shortened(self.name, width - 2), self.colour)]


def standings(record: RunRecord) -> list[Standing]:
    colour_of, seconds = colours(record.strategies), counted_seconds(record)
    return [
        Standing(
            formats.printable(name),
            KEYS[place % len(KEYS)],
            colour_of[name],
            strategy,
            strategy.totals.sum(axis=0),
            figures.load(strategy.totals, seconds),
            *_latest_score(record, strategy),
        )
        for place, (name, strategy) in enumerate(record.strategies.items())
    ]


def best_first(everyone: list[Standing]) -> list[Standing]:
    return sorted(
        everyone, key=lambda s: (math.inf if s.value is None else s.value, -(figures.hit_ratio(s.accounts) or 0))
    )


def _latest_score(record: RunRecord, strategy: StrategyRecord) -> tuple[float | None, float | None]:
    """Values and bounds lag separately, and a value is only ever set against the bound of its own step."""
    if strategy.value is not None and (record.finished or len(record.bounds) == len(record.epochs)):
        scored, value = len(record.bounds), strategy.value
    else:
        scored = min(len(strategy.values), len(record.bounds)) or len(strategy.values)
        value = strategy.values[scored - 1] if scored else math.nan
    bound = record.bounds[scored - 1] if 0 < scored <= len(record.bounds) else math.nan
    return None if np.isnan(value) else value, None if np.isnan(bound) else bound
