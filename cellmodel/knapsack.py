"""Filling a cache, or a link, with the items that gain most."""

import numpy as np

from cellmodel.arrays import Array, Bools, Floats, Ints
from cellmodel.jit import leaf


def fill_in_order(order: Ints, sizes: Array, capacity: float) -> Ints:
    """Take each item of `order` that still fits. Returns them ascending."""
    taken = np.zeros(len(order), bool)
    _take_what_fits(sizes[order].astype(np.float64), float(capacity), taken)
    return np.sort(order[taken])


def greedy_knapsack(gains: Floats, sizes: Array, capacity: float) -> Ints:
    """Take the items that gain, by falling gain per size and then by index. Returns them ascending."""
    useful = np.flatnonzero((gains > 0) & (sizes <= capacity))
    return fill_in_order(useful[np.argsort(-gains[useful] / sizes[useful], kind="stable")], sizes, capacity)


@leaf
def _take_what_fits(sizes: Floats, room: float, taken: Bools) -> None:
    for item in range(len(sizes)):
        if sizes[item] <= room:
            room -= sizes[item]
            taken[item] = True
