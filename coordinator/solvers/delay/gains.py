"""Greedy placement with incremental, lazy gains.

A copy changes only the queues of its holder's clients, so its gain costs one term per client. Gains shrink as the
caches fill, so an old gain is an upper bound, and only the leading copy needs to be looked at again.
"""

from typing import NamedTuple

import numpy as np

from cellmodel.arrays import Array, Floats, Ints
from cellmodel.jit import leaf
from cellmodel.knapsack import fill_in_order
from cellmodel.plan import Plan
from cellmodel.problem import Problem
from coordinator.solution import Solution, TimeLimit
from coordinator.solvers.delay.tables import Tables

_LOOKS_PER_CALL = 100_000  # between glances at the clock


class _State(NamedTuple):
    route: Array  # stations × contents: the route in use
    load: Floats
    squares: Floats
    room: Floats
    divisor: Floats  # per content
    scores: Floats  # per copy, which is station × contents + content: no less than its gain over the divisor
    leaders: Ints  # a tournament over the scores: [1] is the leading copy, and the copies are the leaves


def greedy_solution(problem: Problem, solver: str, limit: TimeLimit, *, per_byte: bool) -> Solution:
    held, timed_out = greedy(Tables.of(problem, solver), limit, per_byte=per_byte)
    plan = Plan.from_matrix(held > 0)
    return Solution(plan, problem.value(plan), timed_out=timed_out)


def greedy(tables: Tables, limit: TimeLimit, *, per_byte: bool) -> tuple[Floats, bool]:
    """The placement, and whether the time ran out. At an overloaded station, a copy gains the load it takes off."""
    stations, contents = tables.rates.shape
    empty, copies = tables.queues(np.zeros((stations, contents))), stations * contents
    route = np.repeat(tables.offsets[1:, None] - 1, contents, axis=1)
    divisor = tables.sizes if per_byte else np.ones(contents)
    leaders = np.tile(np.arange(copies), 2)
    state = _State(route, empty.load, empty.squares, tables.caches.copy(), divisor, np.empty(copies), leaders)
    can_grow, finished = not tables.latency_follows_pace(), True
    for relieving in (True, False):
        if finished and (not relieving or state.load.max() >= 1):
            _score_all(tables, state, relieving)
            while not (finished := _place_leaders(tables, state, relieving, can_grow)) and not limit.expired:
                pass
    held = route == tables.offsets[:-1, None]
    if not finished:  # the room that is left goes to each station's own favourites
        for own, rates, room in zip(held, tables.rates, state.room, strict=True):
            wanted = np.flatnonzero(~own & (rates > 0))
            own[fill_in_order(wanted[np.argsort(-(rates / divisor)[wanted], kind="stable")], tables.sizes, room)] = True
    return held.astype(np.float64), not finished


@leaf
def _score_all(tables: Tables, state: _State, relieving: bool) -> None:
    for copy in range(len(state.scores)):
        state.scores[copy] = _score(tables, state, copy, relieving)
    for node in range(len(state.scores) - 1, 0, -1):
        _play(state.scores, state.leaders, node)


@leaf
def _place_leaders(tables: Tables, state: _State, relieving: bool, can_grow: bool) -> bool:
    """Returns whether there is nothing more to do."""
    contents = len(tables.sizes)
    for _ in range(_LOOKS_PER_CALL):
        copy = state.leaders[1]
        if state.scores[copy] <= 0:
            return True
        _rescore(tables, state, copy, relieving)
        if state.leaders[1] == copy and state.scores[copy] > 0:
            _place(tables, state, copy // contents, copy % contents)
            if can_grow:  # a faster route with more latency can raise the gain of the content's other copies
                for other in range(copy % contents, len(state.scores), contents):
                    _rescore(tables, state, other, relieving)
    return False


@leaf
def _score(tables: Tables, state: _State, copy: int, relieving: bool) -> float:
    holder, content = divmod(copy, len(tables.sizes))
    if tables.sizes[content] > state.room[holder] or state.route[holder, content] == tables.offsets[holder]:
        return 0.0
    gain = 0.0
    for k in range(tables.client_offsets[holder], tables.client_offsets[holder + 1]):
        new = tables.client_routes[k]
        station = tables.requester[new]
        old, idle = state.route[station, content], 1 - state.load[station]
        if new >= old or relieving != (idle <= 0):
            continue
        rate = tables.rates[station, content]
        load = rate * tables.mean[content] * (tables.pace[old] - tables.pace[new])
        gain += load
        if not relieving:
            # The fall of the Pollaczek-Khinchine term, written so that no two near numbers are subtracted.
            squares = rate * tables.square[content] * (tables.pace[old] ** 2 - tables.pace[new] ** 2)
            gain += tables.totals[station] * (state.squares[station] * load / idle + squares) / (2 * (idle + load))
            gain += rate * (tables.latency[old] - tables.latency[new])
    return gain / state.divisor[content]


@leaf
def _place(tables: Tables, state: _State, holder: int, content: int) -> None:
    state.room[holder] -= tables.sizes[content]
    for k in range(tables.client_offsets[holder], tables.client_offsets[holder + 1]):
        new = tables.client_routes[k]
        station = tables.requester[new]
        old, rate = state.route[station, content], tables.rates[station, content]
        if new < old:
            state.load[station] -= rate * tables.mean[content] * (tables.pace[old] - tables.pace[new])
            state.squares[station] -= rate * tables.square[content] * (tables.pace[old] ** 2 - tables.pace[new] ** 2)
            state.route[station, content] = new


@leaf
def _rescore(tables: Tables, state: _State, copy: int, relieving: bool) -> None:
    state.scores[copy] = _score(tables, state, copy, relieving)
    node = (copy + len(state.scores)) // 2
    while node:
        _play(state.scores, state.leaders, node)
        node //= 2


@leaf
def _play(scores: Floats, leaders: Ints, node: int) -> None:
    """Ties go to the lower station, and then to the lower content."""
    low, high = min(leaders[2 * node], leaders[2 * node + 1]), max(leaders[2 * node], leaders[2 * node + 1])
    leaders[node] = high if scores[high] > scores[low] else low
