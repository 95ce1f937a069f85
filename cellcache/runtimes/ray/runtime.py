"""Starts the actors, and carries the engine's calls to them."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import GetTimeoutError, RayError, RayTaskError

from agents.actor import StationActor
from agents.setup import Setup
from agents.warmup import warm_up
from cellcache.results.record import Execution
from cellcache.runtimes.ray.session import ray_session
from cellmodel.errors import InputError, RunError
from cellmodel.registry import PLUGIN_PREFIX
from coordinator.actor import CoordinatorActor
from coordinator.coordinator import Coordinator

Tell = Callable[[str | None], None]  # names what is being waited for; None only shows that the run is alive
TICK = 0.25  # seconds


@contextmanager
def ray_runtime(
    setups: Sequence[Setup], coordinator: Coordinator | None, address: str | None, execution: Execution, tell: Tell
) -> Iterator["RayRuntime"]:
    tell("Starting Ray")
    with ExitStack() as stack:
        # On a first run the kernels are compiled here, once, and not by every actor.
        compiling = stack.enter_context(ThreadPoolExecutor(1)).submit(warm_up, setups[0])
        stack.enter_context(ray_session(address))
        runtime = RayRuntime(len(setups), coordinator is not None, tell)
        stack.callback(runtime.close)
        tell("Preparing the stations")
        compiling.result()
        tell(f"Starting {len(setups)} station actor{'s' * (len(setups) > 1)}")
        runtime.load(setups, coordinator)
        yield runtime


class RayRuntime:
    def __init__(self, groups: int, has_coordinator: bool, tell: Tell) -> None:
        self._tell = tell
        self._stations = [StationActor.remote() for _ in range(groups)]  # type: ignore[attr-defined]
        self._coordinator: Any = CoordinatorActor.remote() if has_coordinator else None  # type: ignore[attr-defined]

    def load(self, setups: Sequence[Setup], coordinator: Coordinator | None) -> None:
        loading = [actor.load.remote(pack(setup)) for actor, setup in zip(self._stations, setups, strict=True)]
        self.wait(loading + ([self._coordinator.load.remote(pack(coordinator))] if coordinator else []))

    def call_groups(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        return self.wait(
            [getattr(actor, method).remote(*own) for actor, own in zip(self._stations, arguments, strict=True)]
        )

    def call_coordinator(self, method: str, *arguments: Any) -> "Reply":
        return Reply(self, self._coordinator.call.remote(method, cloudpickle.dumps(arguments)))

    def wait(self, calls: list[Any]) -> list[Any]:
        while True:
            try:
                return ray.get(calls, timeout=TICK)
            except GetTimeoutError:
                self._tell(None)
            except RayTaskError as error:
                if isinstance(error.cause, InputError | RunError):
                    raise error.cause from None
                raise
            except RayError as error:
                raise RunError(f"An actor has died: {error}") from None

    def close(self) -> None:
        for actor in (*self._stations, self._coordinator):
            if actor is not None:
                ray.kill(actor)


@dataclass
class Reply:
    runtime: RayRuntime
    call: Any

    def ready(self) -> bool:
        return bool(ray.wait([self.call], timeout=0)[0])

    def result(self) -> Any:
        return self.runtime.wait([self.call])[0]


def pack(value: object) -> bytes:
    """Pickle a value together with the code that it uses from users' files, which workers cannot import."""
    for name, module in list(sys.modules.items()):
        if name.startswith(PLUGIN_PREFIX):
            cloudpickle.register_pickle_by_value(module)
    return cloudpickle.dumps(value)
