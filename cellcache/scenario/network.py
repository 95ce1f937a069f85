"""The `[network]` table: a shape, and the fields of its stations and links."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cellcache.scenario.shapes import SHAPES, NetworkSettings
from cellcache.scenario.tables import about, kind_of, read_table, with_defaults
from cellcache.scenario.values import Percent
from cellmodel.arrays import Floats
from cellmodel.catalog import Catalog
from cellmodel.errors import InputError
from cellmodel.network import Network


@dataclass(frozen=True)
class DraftNetwork:
    """A network whose caches may still be percentages: a trace's catalogue is known only once it has been read."""

    network: Network
    shares: Floats  # each station's share of the requests
    table: dict[str, Any]

    def sized_for(self, catalog: Catalog) -> Network:
        if not any(isinstance(station.cache, Percent) for station in self.network.stations):
            return self.network
        total = int(catalog.sizes.sum())
        stations = (
            # The margin keeps a rounding error from costing a byte, and with it a whole content.
            replace(s, cache=float(math.floor(s.cache * total / 100 * (1 + 1e-15))))
            if isinstance(s.cache, Percent)
            else s
            for s in self.network.stations
        )
        return replace(self.network, stations=tuple(stations))


def load_network(table: dict[str, Any], seed: int, notes: list[str]) -> DraftNetwork:
    kind = kind_of(table, SHAPES, _implied_kind(table), "network")
    settings = read_table(SHAPES[kind], table, "network")
    with about("network"):
        layout = settings.layout(seed)
        layout.fill_stations(*settings.station_fields())
        layout.fill_links(*settings.link_fields(), settings.latency_per_km, seed)
        network = layout.network(seed)
        shares = _request_shares(network, settings)
    notes += layout.notes
    return DraftNetwork(network, shares, with_defaults(settings, table) | {"kind": kind})


def _implied_kind(table: dict[str, Any]) -> str:
    if "stations" in table or "links" in table:
        return "listed"
    return "hetnet" if "small" in table else "mesh"


def _request_shares(network: Network, settings: NetworkSettings) -> Floats:
    """Requests follow the users, or are spread evenly. The macro tier's share may be set apart from that."""
    users = network.column("users")
    weights = users if users.any() else np.ones(len(network))
    macro_share = settings.share_of_macros()
    if macro_share is None:
        return weights / weights.sum()
    shares = np.zeros(len(network))
    for name, tier, share in (("macro", network.is_macro, macro_share), ("small", ~network.is_macro, 1 - macro_share)):
        if share and not tier.any():
            raise InputError(f"macro_share leaves requests to {name} stations, but there are none. Remove it.")
        within = weights[tier] if weights[tier].any() else np.ones(tier.sum())
        shares[tier] = share * within / within.sum()
    return shares
