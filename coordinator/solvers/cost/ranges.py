"""Ranges of indices, without a Python loop."""

import numpy as np

from cellmodel.arrays import Ints, offsets_of


def spelled_out(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Of several ranges, every member's range and the member itself."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (firsts - offsets_of(counts)[:-1])[owner]
