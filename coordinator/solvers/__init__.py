"""The central solvers: a folder per objective, and in it a file per solver.

A solver is a function `(problem, limit, **parameters) -> Solution`. Each folder also has `bound.py`, whose
`lower_bound(problem, limit) -> Solution` is the quick, proven bound that runs are measured against.
"""

import importlib
from collections.abc import Callable
from functools import cache

from cellmodel.problem import Problem
from cellmodel.registry import Registry
from coordinator.guests import checked
from coordinator.solution import Solution, TimeLimit

Solver = Callable[..., Solution]


@cache
def solvers_for(objective: str) -> Registry[Solver]:
    return Registry(f"{objective} solver", f"{__name__}.{objective}", f"cellcache.solvers.{objective}", checked)


def solver(objective: str, name: str) -> Callable[[Solver], Solver]:
    """Register a solver."""
    return solvers_for(objective).register(name)


def solve(problem: Problem, spec: str, limit: TimeLimit) -> Solution:
    """Run the solver named as `name` or `name:key=value,...`."""
    function, arguments = solvers_for(problem.objective.name).parse(spec)
    return function(problem, limit, **arguments)


def lower_bound(problem: Problem, limit: TimeLimit) -> Solution:
    return importlib.import_module(f"{__name__}.{problem.objective.name}.bound").lower_bound(problem, limit)
