"""Lets kernels search, move and compare text eight bytes at a time, with fewer branches to mispredict."""

import numpy as np

from cellmodel.arrays import Array
from cellmodel.jit import inlined

WORD = 8
_EACH = np.uint64(0x0101010101010101)


def words_of(text: Array) -> Array:
    """A view whose entry i is the eight bytes from i on. `text` needs that many to spare at its end."""
    return np.ndarray(len(text) - WORD + 1, "<u8", text, strides=(1,))


@inlined
def marks(word: np.uint64, byte: int) -> np.uint64:
    """0 if the word lacks `byte`. Otherwise its lowest bit is the top one of the first byte that is equal."""
    different = word ^ (_EACH * np.uint64(byte))
    return (different - _EACH) & ~different & (_EACH << np.uint64(7))


@inlined
def first_marked(found: np.uint64) -> int:
    lowest = found & (~found + np.uint64(1))
    return np.int64(((lowest >> np.uint64(7)) * np.uint64(0x0001020304050607)) >> np.uint64(56))  # type: ignore[return-value]
