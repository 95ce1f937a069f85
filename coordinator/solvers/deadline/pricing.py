"""The cheapest on/off sequence of a content, as a shortest path over the last slot in which it was held.

Costs count requests: a fill costs 1, a request that the cache serves saves 1, and a held slot costs its price.
"""

from typing import NamedTuple

import numpy as np

from cellmodel.arrays import Array, Bools, Floats, Ints
from cellmodel.jit import kernel, leaf

FREE, ON, OFF = 0, 1, 2  # what has been decided for a content in a slot


class Wishes(NamedTuple):
    """A station's requests by content, and then by the slot in which they are due. Equal ones are counted together."""

    offsets: Ints  # where each content's rows start
    made: Ints
    due: Ints
    requests: Ints


@kernel
def cheapest_sequences(wishes: Wishes, prices: Floats, rules: Array, held: Bools) -> None:
    """Write into `held` each content's cheapest sequence among those that keep its `rules`."""
    slots = len(prices)
    costs, before, waiting = np.empty(slots + 1), np.empty(slots + 1, np.int64), np.empty(slots + 1, np.int64)
    for content in range(len(held)):
        _shortest_path(wishes, content, prices, rules[content], held[content], costs, before, waiting)


@kernel
def replan_in_turn(wishes: Wishes, order: Ints, sizes: Floats, prices: Floats, room: Floats, held: Bools) -> None:
    """Give each content in turn its cheapest sequence within the `room` that the others leave."""
    slots = len(prices)
    costs, before, waiting = np.empty(slots + 1), np.empty(slots + 1, np.int64), np.empty(slots + 1, np.int64)
    rules = np.empty(slots, np.int8)
    for content in order:
        for slot in range(slots):
            room[slot] += sizes[content] * held[content, slot]
            rules[slot] = FREE if sizes[content] <= room[slot] else OFF
        _shortest_path(wishes, content, prices, rules, held[content], costs, before, waiting)
        for slot in range(slots):
            room[slot] -= sizes[content] * held[content, slot]


@leaf
def _shortest_path(
    wishes: Wishes, content: int, prices: Floats, rules: Array, held: Bools, costs: Floats, before: Ints, waiting: Ints
) -> None:
    """Node k is "last held in slot k - 1", and node 0 "never held". From k, holding in t serves what was made in k..t
    and is not yet due. Nodes older than the oldest such request all save the same, so only their cheapest is kept.
    """
    slots, row, end = len(prices), wishes.offsets[content], wishes.offsets[content + 1]
    for slot in range(slots + 1):
        waiting[slot] = 0
    for k in range(row, end):
        waiting[wishes.made[k]] += wishes.requests[k]
    costs[0] = 0.0
    recent, old, old_cost, last = 0, 0, np.inf, 0
    for slot in range(slots):
        while row < end and wishes.due[row] < slot:
            waiting[wishes.made[row]] -= wishes.requests[row]
            row += 1
        while recent < slot and waiting[recent] == 0:
            if costs[recent] < old_cost:
                old, old_cost = recent, costs[recent]
            recent += 1
        held[slot] = False
        if rules[slot] == OFF:
            costs[slot + 1] = np.inf
            continue
        saved = waiting[slot]
        best, source = costs[slot] - saved + (slot == 0), slot
        for node in range(slot - 1, recent - 1, -1):
            saved += waiting[node]
            if costs[node] + 1 - saved <= best:
                best, source = costs[node] + 1 - saved, node
        if old_cost + 1 - saved <= best:
            best, source = old_cost + 1 - saved, old
        costs[slot + 1], before[slot + 1] = best + prices[slot], source
        if rules[slot] == ON:  # no path may skip this slot
            recent, old_cost, last = slot + 1, np.inf, slot + 1
        elif costs[slot + 1] < costs[last]:
            last = slot + 1
    while last:
        held[last - 1] = True
        last = before[last]
