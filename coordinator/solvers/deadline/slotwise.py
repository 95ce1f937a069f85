"""Schedules that look at one slot at a time."""

from collections.abc import Callable

import numpy as np

from cellmodel.arrays import NOTHING, Array, Ints, offsets_of
from cellmodel.knapsack import fill_in_order
from cellmodel.objectives.deadline import request_windows
from cellmodel.problem import Problem
from coordinator.solution import Solution
from coordinator.solvers.deadline.search import plan_of


def slot_by_slot(problem: Problem, priority: Callable[[int, Ints], Array]) -> Solution:
    """Fill each slot's cache by falling `priority(station, requests due per content)`. Ties go to what is held.

    A content is fetched only for two or more due requests, since a fill costs as much as one miss. Space that is
    left over keeps what it holds, which may save a later fill.
    """
    schedule = []
    for station, windows in enumerate(request_windows(problem)):
        cuts = offsets_of(np.bincount(windows.due, minlength=problem.clock.epochs))[1:-1]
        held, slots = NOTHING, []
        for due in np.split(windows.content[np.argsort(windows.due, kind="stable")], cuts):
            contents, counts = np.unique(due, return_counts=True)
            kept = np.isin(contents, held)
            order = np.lexsort((~kept, -priority(station, counts)))
            wanted = np.concatenate([contents[order][(kept | (counts > 1))[order]], np.setdiff1d(held, contents)])
            held = fill_in_order(wanted, problem.catalog.sizes, problem.network.stations[station].cache)
            slots.append(held)
        schedule.append(slots)
    plan = plan_of(schedule)
    return Solution(plan, problem.value(plan))
