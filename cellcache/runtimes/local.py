"""Everything in this process."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from agents.group import Group, Outcome
from agents.setup import Setup
from coordinator.coordinator import Coordinator


@dataclass
class Done:
    value: Any

    def ready(self) -> bool:
        return True

    def result(self) -> Any:
        return self.value


class LocalRuntime:
    def __init__(self, setups: Sequence[Setup], coordinator: Coordinator | None) -> None:
        self._groups = [Group(setup) for setup in setups]
        self._coordinator = coordinator

    def call_groups(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        answers = [getattr(group, method)(*own) for group, own in zip(self._groups, arguments, strict=True)]
        for answer in answers:
            # Groups share nothing here either, so a strategy that works on this runtime works on Ray.
            if isinstance(answer, Outcome) and answer.parcels:
                answer.parcels = pickle.loads(pickle.dumps(answer.parcels, pickle.HIGHEST_PROTOCOL))
        return answers

    def call_coordinator(self, method: str, *arguments: Any) -> Done:
        return Done(getattr(self._coordinator, method)(*arguments))
