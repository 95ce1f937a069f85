"""The largest scenario that is accepted. Anything past a limit is refused before memory is spent on it."""

from typing import NamedTuple

from cellmodel.errors import InputError


class Limit(NamedTuple):
    what: str
    most: int

    def check(self, count: float, cure: str) -> None:
        if not count <= self.most:
            shown = f"{count:,.0f}" if count < 1e20 else "Over 10^20"
            raise InputError(f"{shown} {self.what} are past the limit of {self.most:,}. {cure}")


STATIONS = Limit("stations", 50_000)
LINKS = Limit("links", 1_000_000)
USERS = Limit("users", 1_000_000)  # only where each one is drawn
COVERAGE = Limit("pairs of a user and a station in range", 20_000_000)
CONTENTS = Limit("contents", 50_000_000)
RATES = Limit("pairs of a station and a content", 20_000_000)  # only where a law needs a table for each station
EPOCHS = Limit("epochs", 10_000_000)  # of a trace, only those that hold a request
REQUESTS_PER_EPOCH = Limit("requests in one epoch", 20_000_000)
DEADLINE_REQUESTS = Limit("requests with deadlines", 20_000_000)  # they are all drawn before the run
CATALOG_BYTES = Limit("bytes of contents", 4 * 10**18)  # sums of sizes are taken in 64 bits
TRACE_REQUESTS = Limit("requests in a trace", 500_000_000)
LINE_BYTES = Limit("bytes in one line", 1_000_000)
UNPACKED_BYTES = Limit("unpacked bytes", 500 * 10**9)
PHASES = Limit("phases of demand", 10_000)
