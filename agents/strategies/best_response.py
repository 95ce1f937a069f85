"""Best response."""

from agents.protocols.protocol import Protocol
from agents.strategy import STRATEGIES


@STRATEGIES.register("best-response")
class BestResponse(Protocol):
    """Re-solves its own knapsack against its neighbours' caches, and moves only with the consent of those it serves."""
