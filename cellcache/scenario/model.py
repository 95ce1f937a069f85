"""A scenario that is ready to run."""

from dataclasses import dataclass, field
from typing import Any, Literal

from cellmodel.errors import InputError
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
    as_loaded: tuple[Any, ...] | None = field(default=None, repr=False)  # `problem` to `time_limit`, from `settings`

    @property
    def follows_settings(self) -> bool:
        """False once a part has been replaced in Python."""
        parts = self.problem, self.strategies, self.knowledge, self.memory, self.coordinator, self.time_limit
        return parts == self.as_loaded

    def keys_to_reload(self) -> dict[str, Any]:
        if not self.follows_settings:
            raise InputError(
                "This Scenario was built or changed in Python, which a new seed, overrides, strategies or a sweep "
                "would undo by loading it again. Make the change through load_scenario(..., overrides=...)."
            )
        return self.settings
