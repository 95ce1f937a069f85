"""Random disturbances for a protocol to recover from."""

import numpy as np

from cellmodel.events import Event
from cellmodel.units import HOUR


def troubles(seed, stations):
    """For the first ten hours of a full mesh from `builders.random_problem`."""
    random = np.random.default_rng(seed)

    def span():
        start = int(random.integers(6))
        return start * HOUR, (start + int(random.integers(1, 5))) * HOUR

    first, second, third = (f"s{i}" for i in random.permutation(stations)[:3])
    return (
        Event("message-loss", 0, 10 * HOUR, probability=random.uniform(0, 0.7)),
        Event("message-delay", 0, 10 * HOUR, probability=random.uniform(0, 0.5), delay=random.integers(1, 4) * HOUR),
        Event("station-down", *span(), station=first),
        Event("station-down", *span(), station=second),
        Event("link-cut", *span(), link=(second, third)),
        Event("link-slow", *span(), link=(first, third), factor=0.3),
    )
