"""The best schedule that can be had quickly."""

from collections.abc import Iterator

import numpy as np

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.deadline.bound import find_prices
from coordinator.solvers.deadline.milp import solve_milp
from coordinator.solvers.deadline.pricing import FREE
from coordinator.solvers.deadline.search import Search, advance, horizons_of, solution_of, start_searches

_GOOD_ENOUGH = 1e-3  # the gap at which a station stops
_DIVE_STEPS, _SQUEEZES_PER_PACKING = 100, 12
_MILP_CELLS, _MILP_NODES = 300, 50


@solver("deadline", "best")
def best(problem: Problem, limit: TimeLimit) -> Solution:
    """Column generation, then a dive that settles the largest contents first and packs the rest around them."""
    searches = start_searches(horizons_of(problem))
    return solution_of(problem, searches, advance(searches, _dive_and_branch, limit))


def dive(search: Search, limit: TimeLimit) -> Iterator[None]:
    master = yield from find_prices(search, limit)
    if master is None:
        for step, draft in enumerate(search.horizon.squeezed(search.prices)):
            search.draft = draft
            if step % _SQUEEZES_PER_PACKING == 0:
                search.complete_draft()
            if search.within(_GOOD_ENOUGH):
                return
            yield
    search.complete_draft()
    sizes = search.horizon.sizes
    for _ in range(_DIVE_STEPS):
        yield
        if master is None or search.within(_GOOD_ENOUGH) or not (split := master.fractional.any(axis=1)).any():
            return
        # Small contents stay free the longest, since they can fill what the large ones leave over.
        largest = np.argmax(sizes * split)
        settled = (sizes >= sizes[largest]) & ~split
        settled[largest] = True
        deciding = settled[:, None] & (master.rules == FREE)
        master.fix(deciding & (master.shares >= 0.5), deciding & (master.shares < 0.5))
        yield from master.converge(limit)
        search.complete_draft()


def _dive_and_branch(search: Search, limit: TimeLimit) -> Iterator[None]:
    yield from dive(search, limit)
    # In a cache of a few contents, most of the gap is the bound's, and only branching closes it.
    if search.horizon.cells <= _MILP_CELLS and not search.within(_GOOD_ENOUGH):
        solve_milp(search, limit, nodes=_MILP_NODES, report=False)
