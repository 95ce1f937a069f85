"""The best placement that can be had quickly."""

from dataclasses import replace

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.delay.lgc import lgc
from coordinator.solvers.delay.search import Search
from coordinator.solvers.delay.tables import tables_fit


@solver("delay", "best")
def best(problem: Problem, limit: TimeLimit) -> Solution:
    """The best of the greedy placement and of roundings of a relaxation, each improved station by station."""
    if not tables_fit(problem):
        return replace(lgc(problem, limit), details={"method": "lgc, since nothing better fits in memory"})
    search = Search(problem, "best", limit)
    search.round(search.price())
    search.branch_if_tiny()
    return search.solution()
