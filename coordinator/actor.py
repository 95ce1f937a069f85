"""The coordinator as a Ray actor."""

import pickle
from typing import Any

import ray


@ray.remote(num_cpus=0)
class CoordinatorActor:
    """Arguments come pickled, so that their arrays are writable, as they are in-process."""

    def load(self, packed_coordinator: bytes) -> None:
        self._coordinator = pickle.loads(packed_coordinator)

    def call(self, method: str, packed_arguments: bytes) -> Any:
        return getattr(self._coordinator, method)(*pickle.loads(packed_arguments))
