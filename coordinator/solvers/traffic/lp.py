"""The linear relaxation."""

import numpy as np

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.traffic.formulation import Formulation


@solver("traffic", "lp")
def lp(problem: Problem, limit: TimeLimit) -> Solution:
    """Fractional copies and routes, without those that alone exceed their cache or their link."""
    outcome = Formulation(problem, np.arange(len(problem.catalog)), integer=False).program.solve(limit)
    value = None if outcome.value is None else max(0.0, outcome.value)
    return Solution(value=value, bound=value, optimal=outcome.optimal, timed_out=outcome.timed_out)
