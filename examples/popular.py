"""A solver. Try: cellcache solve demo --solver popular.py:popular"""

import numpy as np

from cellcache import Plan, Problem, Solution, TimeLimit


def popular(problem: Problem, limit: TimeLimit, fill: float = 1.0) -> Solution:
    """Each station holds what its own users ask for most, in the share `fill` of its cache."""
    placement = []
    for index, station in enumerate(problem.network.stations):
        contents, rates = problem.demand.row(index)
        order = contents[np.argsort(-rates, kind="stable")]
        placement.append(order[np.cumsum(problem.catalog.sizes[order]) <= fill * station.cache])
    return Solution(Plan(placement))
