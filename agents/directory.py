"""What each station believes its neighbours hold, and whom it therefore asks."""

import numpy as np

from agents.announcements import Announcements
from agents.batch import Batch
from agents.tables import EMPTY, FIRST, KEY, MASK, VALUE, Tables, get, locate, put_at, remove_at
from cellmodel.arrays import Array, Ints, offsets_of
from cellmodel.jit import inlined, leaf
from cellmodel.network import Network
from cellmodel.routing import LOCAL, Sources

NOBODY = -1  # in place of the arc on which a row is asked for


class Directory:
    """Per content, a station keeps a bit for each neighbour. The key content × words + w has the w-th 64 of them."""

    def __init__(self, network: Network, contents: int) -> None:
        self._network, self._contents = network, contents
        self._requester = network.arcs.requester
        degrees = np.bincount(self._requester, minlength=len(network))
        self._words = int(degrees.max()) // 64 + 1
        self._bit = np.empty(len(self._requester), np.int64)  # per arc: its number among its requester's
        self._bit[np.argsort(self._requester, kind="stable")] = np.arange(len(self._bit)) - offsets_of(degrees)[
            :-1
        ].repeat(degrees)
        self._tables = Tables.for_stations(len(network))

    def hear(self, messages: Announcements) -> None:
        added = offsets_of(messages.items >= 0)[messages.spans]
        coming = np.bincount(self._requester[messages.arc], added[:, 1] - added[:, 0], len(self._network))
        # Entries leave as others come, so the worst case is rare, and may fill a table to three quarters.
        worst = np.minimum(self._tables.counts + coming, self._contents * self._words)
        self._tables = self._tables.with_room(np.maximum(self._tables.counts, np.ceil(worst * 2 / 3)))
        _hear(self._tables, messages, self._requester, self._bit, self._words)

    def forget(self, station: int) -> None:
        self._tables.clear(station)

    def set_routes(self, station: int, routes: Ints) -> None:
        """Believe that each content is at its source and nowhere else."""
        self.forget(station)
        arcs = np.array([self._network.arc_index[station, source] for source in routes[:, 1].tolist()], np.int64)
        spans = np.arange(len(arcs))[:, None] + np.array([0, 1])
        self.hear(Announcements(arcs, spans, np.zeros(len(arcs), bool), routes[:, 0].astype(np.int32)))

    def announced(self, station: int, neighbour: int) -> Ints:
        word, bit = divmod(int(self._bit[self._network.arc_index[station, neighbour]]), 64)
        keys, bits = self._tables.of(station).T
        return np.sort(keys[(keys != EMPTY) & (keys % self._words == word) & ((bits >> bit) & 1 == 1)]) // self._words

    def choose(
        self, batch: Batch, sources: Sources, source: Array, target: Array, again: bool, keeps_hits: bool
    ) -> None:
        """Set each row's target to the best arc whose holder has announced it, or to NOBODY.

        With `again`, only rows that were turned down get one, after their last. Unless it `keeps_hits`, a station
        asks even for what it holds, if the objective prefers a neighbour's copy to its own.
        """
        _choose(self._tables, self._bit, self._words, batch, sources, source, target, again, keeps_hits)


@inlined
def _unset(tables: Tables, station: int, slot: int, flag: int) -> None:
    tables.slots[slot, VALUE] &= ~flag
    if tables.slots[slot, VALUE] == 0:
        remove_at(tables, station, slot)


@leaf
def _hear(tables: Tables, messages: Announcements, requester: Ints, bit: Ints, words: int) -> None:
    slots = tables.slots
    for k in range(len(messages.arc)):
        station, word, flag = requester[messages.arc[k]], bit[messages.arc[k]] >> 6, 1 << (bit[messages.arc[k]] & 63)
        if messages.complete[k]:
            first = tables.regions[station, FIRST]
            for slot in range(first, first + tables.regions[station, MASK] + 1):
                # A removal may move another key into this slot.
                while slots[slot, KEY] != EMPTY and slots[slot, KEY] % words == word and slots[slot, VALUE] & flag:
                    _unset(tables, station, slot, flag)
        for position in range(messages.spans[k, 0], messages.spans[k, 1]):
            item = messages.items[position]
            key = max(item, ~item) * words + word
            slot = locate(tables, station, key)
            known = slots[slot, KEY] != EMPTY
            if item >= 0:
                put_at(tables, station, slot, key, flag | slots[slot, VALUE] * known)
            elif known:
                _unset(tables, station, slot, flag)


@leaf
def _choose(
    tables: Tables,
    bit: Ints,
    words: int,
    batch: Batch,
    sources: Sources,
    source: Array,
    target: Array,
    again: bool,
    keeps_hits: bool,
) -> None:
    for row in range(len(source)):
        station, tried, hit = int(batch.station[row]), target[row], source[row] == LOCAL
        target[row] = NOBODY
        if (again and (tried == NOBODY or source[row] >= 0)) or (hit and keeps_hits):
            continue
        rank, word, flags = sources.offsets[station], -1, 0
        if again:
            while sources.arc[rank] != tried:
                rank += 1
            rank += 1
        for k in range(rank, sources.offsets[station + 1]):
            arc = sources.arc[k]
            if arc == LOCAL:
                if hit:
                    break
                continue
            if bit[arc] >> 6 != word:
                word = bit[arc] >> 6
                flags = get(tables, station, batch.content[row] * words + word, 0)
                if flags == 0 and words == 1:
                    break
            if flags >> (bit[arc] & 63) & 1:
                target[row] = arc
                break
