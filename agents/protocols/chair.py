"""What the leader of an auction decides, from the totals that the stations have added up."""

import math
from enum import IntEnum
from typing import NamedTuple

from agents.protocols.channel import NEVER
from agents.protocols.tally import Sums

TRADING = 24  # ticks of trade before each draft
PROOF_INTERVAL = 6  # the fewest ticks from one proof to the next
# For how many ticks, and how hard, the shares are pushed. Sparse networks round best when pushed hard, meshes gently.
DRAFTS = (24, 0.3), (48, 0.1), (48, 0.5), (96, 0.1), (96, 0.3)
PROGRESS = 0.1  # a draft has helped if it closed this part of the gap
MOST_FAILURES = 3  # drafts in a row that did not help


class Task(IntEnum):
    TRADE = 0  # answer nothing
    PROVE = 1  # answer the station's term of the bound, and whether it misses a link
    DRAFT = 2  # round the shares, and answer the cost of the draft with its fills, and that of the present plan
    REST = 3


class Order(NamedTuple):
    task: int = Task.TRADE
    ticks: int = 0  # of a draft
    push: float = 0.0
    install: int = NEVER  # the tick at which the last draft is to take effect
    bound: float | None = None  # the result of the last order, if that proved a bound for the whole network
    proven: int = NEVER  # the tick from which the evidence for it was given


class Chair:
    def __init__(self, tick: int, provable: bool, tolerance: float) -> None:
        self._provable, self._tolerance = provable, tolerance
        self.convene(tick)

    def convene(self, tick: int) -> None:
        """An election has been called."""
        self._order, self._issued, self._trading_since = Order(), tick, tick
        self._round_trip = 0
        self.restart(tick)

    def restart(self, tick: int) -> None:
        """The demand has changed, so what has been achieved says nothing."""
        self._bound, self._value = -math.inf, math.inf
        self._demand_since, self._drafts, self._failures = tick, 0, 0

    def decide(self, tick: int, totals: Sums) -> Order | None:
        """The next order, given the totals of the last. None to wait."""
        order = Order(Task.PROVE if self._provable else Task.TRADE)
        if self._order.task == Task.DRAFT:
            order = self._judge(tick, order, *totals)
        else:
            if tick < self._issued + PROOF_INTERVAL:
                return None
            self._round_trip = tick - self._issued
            if self._order.task == Task.PROVE and self._issued >= self._demand_since:
                bound, incomplete = totals
                self._bound = max(self._bound, bound)
                if not incomplete:
                    order = order._replace(bound=bound, proven=self._issued)
            if self._close_enough():
                order = order._replace(task=Task.REST)
            elif tick >= self._trading_since + TRADING:
                ticks, push = DRAFTS[self._drafts % len(DRAFTS)]
                order = order._replace(task=Task.DRAFT, ticks=ticks, push=push)
        self._order, self._issued = order, tick
        return order

    def _judge(self, tick: int, order: Order, draft: float, present: float) -> Order:
        self._trading_since = tick
        if self._issued >= self._demand_since:
            self._note(min(draft, present))
        if draft < present:  # Holders all change on one odd tick, by which the order should have reached them.
            order = order._replace(install=(tick + self._round_trip // 2) | 1)
        return order

    def _note(self, value: float) -> None:
        room = self._value - self._bound if self._provable else self._tolerance * self._value
        helped = self._value == math.inf or self._value - value > PROGRESS * room
        self._failures = 0 if helped else self._failures + 1
        self._value, self._drafts = value, self._drafts + 1

    def _close_enough(self) -> bool:
        return self._failures >= MOST_FAILURES or self._value <= (1 + self._tolerance) * self._bound
