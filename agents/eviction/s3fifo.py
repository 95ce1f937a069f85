"""S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, SOSP 2023). A mark counts hits, and the notes find the ghosts."""

from agents.batch import Batch
from agents.eviction import EVICTIONS, CompiledEviction
from agents.eviction.store import (
    CONTENT,
    MARK,
    NEWER,
    NO_NODE,
    OWN,
    Store,
    anchor,
    free_node,
    new_node,
    pop,
    push,
    replay,
    unlink,
)
from agents.tables import get, put, remove
from cellmodel.arrays import Array, Bools
from cellmodel.jit import inlined, leaf

SMALL, MAIN, GHOST = 0, 1, 2
SMALL_BYTES, GHOST_BYTES = OWN, OWN + 1
SMALL_SHARE = 0.1
MOST_HITS = 3
HITS_TO_STAY = 2


@inlined
def _count(store: Store, station: int, node: int) -> None:
    store.nodes[node, MARK] = min(store.nodes[node, MARK] + 1, MOST_HITS)


@inlined
def _insert(store: Store, station: int, node: int) -> None:
    content = int(store.nodes[node, CONTENT])
    ghost = get(store.notes, station, content, NO_NODE)
    if ghost == NO_NODE:
        push(store, station, SMALL, node)
        store.state[station, SMALL_BYTES] += store.sizes[content]
    else:
        _forget(store, station, ghost)
        push(store, station, MAIN, node)


@inlined
def _evict(store: Store, station: int) -> int:
    main = anchor(station, MAIN)
    while (
        store.state[station, SMALL_BYTES] >= SMALL_SHARE * store.capacity[station] or store.nodes[main, NEWER] == main
    ):
        node = pop(store, station, SMALL)
        store.state[station, SMALL_BYTES] -= store.sizes[store.nodes[node, CONTENT]]
        if store.nodes[node, MARK] < HITS_TO_STAY:
            _remember(store, station, int(store.nodes[node, CONTENT]))
            return node
        store.nodes[node, MARK] = 0
        push(store, station, MAIN, node)
    node = pop(store, station, MAIN)
    while store.nodes[node, MARK]:
        store.nodes[node, MARK] -= 1
        push(store, station, MAIN, node)
        node = pop(store, station, MAIN)
    return node


@inlined
def _remember(store: Store, station: int, content: int) -> None:
    ghost = new_node(store, content)
    push(store, station, GHOST, ghost)
    put(store.notes, station, content, ghost)
    store.state[station, GHOST_BYTES] += store.sizes[content]
    while store.state[station, GHOST_BYTES] > (1 - SMALL_SHARE) * store.capacity[station]:
        _forget(store, station, int(store.nodes[anchor(station, GHOST), NEWER]))


@inlined
def _forget(store: Store, station: int, ghost: int) -> None:
    content = int(store.nodes[ghost, CONTENT])
    store.state[station, GHOST_BYTES] -= store.sizes[content]
    remove(store.notes, station, content)
    unlink(store, ghost)
    free_node(store, ghost)


@leaf
def _access(store: Store, batch: Batch, active: Bools, source: Array, log: Array) -> int:
    return replay(store, batch, active, source, log, _count, _insert, _evict)


@EVICTIONS.register("s3fifo")
class S3Fifo(CompiledEviction):
    """New contents pass a small queue first. Those with hits there, or that soon return, enter the main one."""

    access = staticmethod(_access)
    keeps_notes = True
