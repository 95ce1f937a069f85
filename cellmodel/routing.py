"""Which source serves which demand under a plan."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellmodel.arrays import Array, Bools, Floats, Ints, offsets_of
from cellmodel.jit import leaf
from cellmodel.network import Network
from cellmodel.plan import Plan
from cellmodel.randomness import scramble, uniform_at

LOCAL = -1  # in place of an arc: the station's own cache
ORIGIN = -2  # in place of an arc: the origin


class RouteCosts(NamedTuple):
    """What an objective charges for each way of serving a request. Routing takes the lowest."""

    local: Floats  # per station
    arc: Floats  # per arc; infinite where the objective forbids fetching
    origin: Floats  # per station


class Sources(NamedTuple):
    """Each station's own cache and the arcs that are no worse than the origin, best first, back to back."""

    offsets: Ints
    arc: Ints  # an arc, or LOCAL
    holder: Ints
    cost: Floats

    @classmethod
    def ranked(cls, network: Network, costs: RouteCosts) -> "Sources":
        """Ties go to the own cache, then to a small station, then to the lower latency, then to the lower index."""
        arcs, stations = network.arcs, np.arange(len(network))
        useful = np.flatnonzero(arcs.fetchable & (costs.arc <= costs.origin[arcs.requester]))
        arc = np.concatenate([np.full(len(network), LOCAL), useful])
        requester = np.concatenate([stations, arcs.requester[useful]])
        holder = np.concatenate([stations, arcs.holder[useful]])
        cost = np.concatenate([costs.local, costs.arc[useful]])
        latency = np.concatenate([np.zeros(len(network)), arcs.latency[useful]])
        order = np.lexsort((holder, latency, network.is_macro[holder], arc != LOCAL, cost, requester))
        return cls(offsets_of(np.bincount(requester)), arc[order], holder[order], cost[order])


@dataclass(frozen=True, eq=False)
class Served:
    """The (station, content) pairs that a cache serves, sorted by station. All other demand goes to the origin."""

    station: Array
    content: Array
    arc: Array  # an arc, or LOCAL


def served(network: Network, sources: Sources, contents: int, plan: Plan) -> Served:
    """Serve each pair from its best holder, among those that the plan allows."""
    if plan.routes is not None:
        return _served_by_routes(network, contents, plan, plan.routes)
    offsets, held = offsets_of([len(own) for own in plan.placement]), np.concatenate(plan.placement)
    open_arcs = np.ones(len(network.arcs), bool) if plan.open_arcs is None else plan.open_arcs
    is_open = np.append(open_arcs, True)[sources.arc]
    offered = np.add.reduceat(np.diff(offsets)[sources.holder] * is_open, sources.offsets[:-1])
    columns = np.empty((3, np.minimum(offered, min(contents, len(held))).sum()), np.int32)
    weights = home_weights(network) if plan.by_home else np.empty(0)
    count = _serve(sources, is_open, weights, offsets, held, np.full(contents, -1, np.int32), columns)
    return Served(*columns[:, :count])


def _served_by_routes(network: Network, contents: int, plan: Plan, routes: Ints) -> Served:
    """A route counts only while its link is alive and its source holds the content."""
    held = np.concatenate([i * contents + own for i, own in enumerate(plan.placement)])
    station, content, source = routes.T
    arc = np.array([network.arc_index[pair] for pair in zip(station.tolist(), source.tolist(), strict=True)], np.int64)
    works = network.arcs.fetchable[arc] & np.isin(source * contents + content, held)
    # The first entry of a pair stands, and the own cache comes first.
    pairs, first = np.unique(np.concatenate([held, (station * contents + content)[works]]), return_index=True)
    return Served(pairs // contents, pairs % contents, np.concatenate([np.full(len(held), LOCAL), arc[works]])[first])


def home_weights(network: Network) -> Floats:
    """Caches are homes in proportion to their size. Unlimited ones share everything equally."""
    sizes = network.column("cache")
    return np.where(np.isinf(sizes), 1e200, sizes)


@leaf
def home_of(content: int, first: int, last: int, holders: Ints, weights: Floats) -> int:
    """Which of holders[first:last] is the content's home, by weighted rendezvous hashing."""
    home, best = first, -1.0
    for k in range(first, last):
        score = weights[holders[k]] / -math.log(uniform_at(scramble(np.uint64(holders[k] + 1)), content))
        if score > best:
            home, best = k, score
    return home


@leaf
def _serve(
    sources: Sources, is_open: Bools, weights: Floats, offsets: Ints, held: Ints, served_at: Array, columns: Array
) -> int:
    count = 0
    for station in range(len(sources.offsets) - 1):
        first, last = sources.offsets[station], sources.offsets[station + 1]
        for k in range(first, last):
            if not is_open[k]:
                continue
            for position in range(offsets[sources.holder[k]], offsets[sources.holder[k] + 1]):
                content = held[position]
                if served_at[content] == station:
                    continue
                if len(weights) and home_of(content, first, last, sources.holder, weights) != k:
                    continue
                served_at[content] = station
                columns[0, count], columns[1, count], columns[2, count] = station, content, sources.arc[k]
                count += 1
    return count
