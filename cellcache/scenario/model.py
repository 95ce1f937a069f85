"""A scenario that is ready to run."""

from dataclasses import dataclass, field
from typing import Any, Literal

from cellmodel.problem import Problem


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    problem: Problem
    strategies: tuple[str, ...]  # as typed: `name` or `name:key=value,...`
    knowledge: Literal["known", "learned"] = "known"
    memory: float = float("inf")  # seconds in which a learned count loses half its weight
    coordinator: bool = True  # whether plans are scored and bounded
    time_limit: float = 10.0  # wall-clock seconds for each of the coordinator's solves
    settings: dict[str, Any] = field(default_factory=dict)  # the file's keys, defaults filled in: loads to this again
    notes: tuple[str, ...] = ()  # what was assumed, a sentence each
