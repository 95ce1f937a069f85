"""A bound from prices on what the stations serve each other."""

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers.delay.search import QUICK_EFFORT, Search
from coordinator.solvers.delay.tables import effort, tables_fit


def lower_bound(problem: Problem, limit: TimeLimit) -> Solution:
    if effort(problem) > QUICK_EFFORT or not tables_fit(problem):
        return Solution()
    search = Search(problem, "best", limit)
    search.price()
    search.branch_if_tiny()
    found = search.solution()
    return Solution(bound=found.bound, timed_out=found.timed_out, details=found.details)
