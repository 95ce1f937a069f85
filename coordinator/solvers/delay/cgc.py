"""Conventional greedy caching."""

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.delay.gains import greedy_solution


@solver("delay", "cgc")
def cgc(problem: Problem, limit: TimeLimit) -> Solution:
    """Add the copy that lowers the delay most, until none does."""
    return greedy_solution(problem, "cgc", limit, per_byte=False)
