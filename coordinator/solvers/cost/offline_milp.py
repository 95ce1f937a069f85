"""The offline program, by branch and bound."""

from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver
from coordinator.solvers.cost.horizon import over_time
from coordinator.solvers.cost.offline import Offline


@solver("cost", "offline-milp")
@over_time
def offline_milp(problem: Problem, limit: TimeLimit) -> Solution:
    """The least total cost when every request is known in advance, with an epoch as the slot."""
    offline = Offline(problem, "offline-milp", integer=True)
    outcome = offline.program.solve(limit, start=offline.without_caches())
    assert outcome.x is not None
    plan, details = offline.plan(outcome.x), offline.details(outcome.x)
    return Solution(plan, outcome.value, outcome.bound, outcome.optimal, outcome.timed_out, details)
