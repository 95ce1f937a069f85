"""The bound that runs are measured against: the linear relaxation, or where that is slow, a little less."""

from dataclasses import replace

from cellmodel.demand.poisson import PoissonDemand
from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers.cost.decomposition import Market
from coordinator.solvers.cost.lp import QUICK_BIDS, relax
from coordinator.solvers.cost.savings import Savings

_MAX_RATES = 2e8


def lower_bound(problem: Problem, limit: TimeLimit) -> Solution:
    demand, sizes = problem.demand, problem.catalog.sizes
    # With tastes and unequal sizes, even the cost without caches is a sum over every station and content.
    spelled_out = isinstance(demand, PoissonDemand) and demand.taste and sizes.min() < sizes.max()
    if spelled_out and len(problem.network) * len(sizes) > _MAX_RATES:
        return Solution()
    savings = Savings.abridged(problem)
    if savings.bids <= QUICK_BIDS and not savings.unseen.any():
        return replace(relax(savings, limit), value=None, optimal=False)
    return Solution(bound=Market(savings).settle(limit).bound, timed_out=limit.expired)
