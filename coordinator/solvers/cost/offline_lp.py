"""The offline program's linear relaxation, in which a cache may hold a part of a content."""

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.cost.horizon import over_time
from coordinator.solvers.cost.offline import Offline


@solver("cost", "offline-lp")
@over_time
def offline_lp(problem: Problem, limit: TimeLimit) -> Solution:
    """The linear relaxation of `offline-milp`: a lower bound on its total cost, with no schedule."""
    offline = Offline(problem, "offline-lp", integer=False)
    outcome = offline.program.solve(limit)
    return Solution(None, outcome.value, outcome.bound, outcome.optimal, outcome.timed_out, offline.details(outcome.x))
