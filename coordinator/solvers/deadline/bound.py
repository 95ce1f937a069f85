"""A bound from prices on each slot's space."""

from collections.abc import Generator, Iterator

import numpy as np

from cellmodel.errors import InputError
from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers.deadline.master import Master
from coordinator.solvers.deadline.search import Search, advance, horizons_of, start_searches

_MASTER_CELLS, _MASTER_CONTENTS = 50_000, 300  # the master LP is quick within either
_ASCENT_CELLS = 100_000_000  # contents × slots × steps


def lower_bound(problem: Problem, limit: TimeLimit) -> Solution:
    try:
        searches = start_searches(horizons_of(problem))
    except InputError:  # too large: a run goes on without a bound
        return Solution()

    def method(search: Search, limit: TimeLimit) -> Iterator[None]:
        yield from find_prices(search, limit)

    timed_out = advance(searches, method, limit)
    return Solution(bound=sum(search.bound for search in searches), timed_out=timed_out)


def find_prices(search: Search, limit: TimeLimit) -> Generator[None, None, Master | None]:
    """The best prices, from the master that is returned. If it would be too slow, nearly the best ones."""
    if search.horizon.cells > _MASTER_CELLS and len(search.horizon.sizes) > _MASTER_CONTENTS:
        yield from _ascend(search, int(np.clip(_ASCENT_CELLS // search.horizon.cells, 30, 300)))
        return None
    master = Master(search)
    yield from master.converge(limit)
    return master


def _ascend(search: Search, steps: int) -> Iterator[None]:
    """Subgradient steps: space gets dearer in the slots that overflow, and cheaper in the others."""
    horizon = search.horizon
    prices, stride, heading = search.prices, np.full(horizon.slots, 0.1), np.zeros(horizon.slots)
    for _ in range(steps):
        held = horizon.cheapest(prices)
        search.offer_prices(prices, held)
        direction = -np.sign(horizon.room(held))
        # Each slot's stride grows while it heads one way, and shrinks when it turns, so no scale need be known.
        stride *= np.where(direction == heading, np.where(prices > 0, 1.2, 1.0), 0.7)
        prices, heading = np.maximum(prices + stride * direction, 0.0), direction
        yield
