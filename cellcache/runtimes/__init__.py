"""Where the stations and the coordinator run. The engine drives every runtime in the same way."""

from collections.abc import Sequence
from typing import Any, Protocol


class Pending(Protocol):
    """The answer to a call, which may not have come yet."""

    def ready(self) -> bool: ...

    def result(self) -> Any: ...


class Runtime(Protocol):
    def call_groups(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a method of every Group, each with its own arguments, and wait for them all."""

    def call_coordinator(self, method: str, *arguments: Any) -> Pending:
        """Call a method of the Coordinator. Calls are carried out in order."""
