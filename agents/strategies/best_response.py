"""Best response."""

from agents.protocols.protocol import NEEDS, Protocol
from agents.strategy import STRATEGIES


@STRATEGIES.register("best-response")
class BestResponse(Protocol):
    """Re-solves its own knapsack against its neighbours' caches, and moves only with the consent of those it serves."""

    objectives = tuple(NEEDS)

    def step(self, tick: int) -> bool:
        if tick % self.rounds == 0 and self.needs.outdated():
            self.needs.read()
            self.turns.reconsider()
        self.turns.step(tick, self.fill)
        self.turns.exchange.flush(tick)
        self.station.hold(self.turns.contents)
        return self.turns.busy
