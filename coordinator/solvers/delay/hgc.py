"""Heuristic greedy caching."""

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.delay.gains import greedy_solution


@solver("delay", "hgc")
def hgc(problem: Problem, limit: TimeLimit) -> Solution:
    """Add the copy that lowers the delay most per byte, until none does."""
    return greedy_solution(problem, "hgc", limit, per_byte=True)
