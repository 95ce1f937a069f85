"""FemtoCaching's greedy placement, for users who are served by any cell in their radio range."""

import heapq
import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from cellmodel.arrays import Bools, Floats, Ints
from cellmodel.network import Network
from cellmodel.problem import Problem
from coordinator.memory import require_memory
from coordinator.solution import TimeLimit


class Crowd(NamedTuple):
    """The users of one station who have the same cells in range."""

    home: int
    share: float  # of that station's demand
    cells: frozenset[int]


class Coverage:
    """Who is in range of which of the stations that `cache`. The users of the other stations get nothing."""

    def __init__(self, network: Network, caching: Bools) -> None:
        placed = {user[0] for user in network.coverage}
        users = [*network.coverage, *((i,) for i in range(len(network)) if i not in placed)]
        totals = Counter(user[0] for user in users)
        alike = Counter((user[0], frozenset(i for i in user if caching[i])) for user in users if caching[user[0]])
        self.crowds = [Crowd(home, count / totals[home], cells) for (home, cells), count in alike.items()]
        # Both ways round: cells that some user has in range together.
        self.overlapping = {pair for crowd in self.crowds for pair in itertools.permutations(crowd.cells, 2)}

    def place(self, problem: Problem, worth: Floats, limit: TimeLimit) -> tuple[list[Ints], float | None]:
        """Add the copy that gains most per byte until none fits. A hit on a content gains its `worth`.

        Returns the placement, and the share of all worth that users find in range.
        """
        network, sizes = problem.network, problem.catalog.sizes
        require_memory(32.0 * len(network) * len(sizes), "FemtoCaching", "best")
        densities = problem.demand.matrix() * (worth / sizes)
        in_range: list[list[Crowd]] = [[] for _ in network.stations]
        for crowd in self.crowds:
            for cell in crowd.cells:
                in_range[cell].append(crowd)

        # A copy's gain only falls, so each cell's contents enter the heap in the order of their first gain.
        firsts = [sum((c.share * densities[c.home] for c in crowds), np.zeros(len(sizes))) for crowds in in_range]
        queues = [iter(np.argsort(-first, kind="stable")[: np.count_nonzero(first)]) for first in firsts]
        heap: list[tuple[float, int, int, bool]] = []

        def admit(cell: int) -> None:
            for content in queues[cell]:
                if sizes[content] <= room[cell]:
                    return heapq.heappush(heap, (-firsts[cell][content], int(content), cell, True))

        room, smallest, found = network.column("cache").tolist(), sizes.min(), 0.0
        holders: dict[int, set[int]] = {}
        placement: list[list[int]] = [[] for _ in network.stations]
        for cell in range(len(network)):
            admit(cell)
        while heap and not limit.expired:
            _, content, cell, is_new = heapq.heappop(heap)
            if is_new and room[cell] >= smallest:
                admit(cell)
            if sizes[content] > room[cell]:
                continue
            have = holders.setdefault(content, set())
            gain = sum(c.share * densities[c.home, content] for c in in_range[cell] if have.isdisjoint(c.cells))
            if gain > 0 and heap and (-gain, content, cell) > heap[0][:3]:
                heapq.heappush(heap, (-gain, content, cell, False))
            elif gain > 0:
                have.add(cell)
                placement[cell].append(content)
                room[cell] -= sizes[content]
                found += gain * sizes[content]
        total = float(densities.sum(axis=0) @ sizes)
        return [np.array(sorted(own), np.int64) for own in placement], float(found / total) if total else None
