"""The FemtoCaching baseline, scored as coalitions."""

import itertools
from typing import cast

import numpy as np

from cellmodel.objectives.coalition import Coalition
from cellmodel.plan import Plan
from cellmodel.problem import Problem
from coordinator.femtocaching import Coverage
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers import solver


@solver("coalition", "femtocaching")
def femtocaching(problem: Problem, limit: TimeLimit) -> Solution:
    """Greedy placement for users in range of several cells. Cells that share users then join up where that pays."""
    network, costs = problem.network, cast(Coalition, problem.objective)
    coverage = Coverage(network, np.ones(len(network), bool))
    placement, in_range = coverage.place(problem, np.ones(len(problem.catalog)))
    allowed = costs.partner_arcs(network)
    partners = {pair for pair, arc in network.arc_index.items() if allowed[arc]}
    near = sorted(partners & coverage.overlapping)

    def utility(members: tuple[int, ...]) -> float:
        pooled = np.unique(np.concatenate([placement[i] for i in members]))
        fetched = [(i, np.setdiff1d(pooled, placement[i], assume_unique=True)) for i in members]
        rate = sum(problem.demand.rates(np.full(len(contents), i), contents).sum() for i, contents in fetched)
        return float(rate * (costs.miss_cost - costs.fetch_cost(len(members))))

    coalition: dict[int, tuple[int, ...]] = {i: (i,) for i in range(len(network))}
    gains: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = {}
    while not limit.expired:
        pairs = [(coalition[i], coalition[j]) for i, j in near if coalition[i] < coalition[j]]
        for a, b in set(pairs) - gains.keys():
            linked = partners.issuperset(itertools.product(a, b))
            gains[a, b] = utility(a + b) - utility(a) - utility(b) if linked else 0.0
        if not pairs or gains[pair := max(pairs, key=gains.__getitem__)] <= 0:
            break
        merged = tuple(sorted(pair[0] + pair[1]))
        coalition.update(dict.fromkeys(merged, merged))
    plan = Plan(placement, coalitions=sorted(set(coalition.values())))
    return Solution(plan, problem.value(plan), timed_out=limit.expired, details={"found_in_range": in_range})
