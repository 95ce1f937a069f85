"""Popularity-based caching."""

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.deadline.slotwise import slot_by_slot


@solver("deadline", "pbc")
def pbc(problem: Problem, limit: TimeLimit) -> Solution:
    """In each slot, hold the contents with the most requests due."""
    return slot_by_slot(problem, lambda station, due: due)
