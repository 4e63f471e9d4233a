"""How often two tuples are both complete, at each distance between them."""

from collections.abc import Sequence

import numpy as np

from sgpcl._jit import kernel
from sgpcl.estimation.sample import Sample

# Counts are exact up to 64 times this many points. Beyond, they are scaled up from as many,
# which moves a standard error by well under one percent.
_MAX_WORDS = 1024
_GOLDEN = (5**0.5 - 1) / 2  # spreads the choice evenly, and cannot fall in step with a calendar
_BATCH = 1 << 18


class Presence:
    """The pattern of gaps, at one bit a point."""

    def __init__(self, sample: Sample) -> None:
        self._size = sample.size
        self._bits = None
        if sample.gaps:
            packed = np.zeros(8 * (sample.size // 64 + 1), np.uint8)
            for start in range(0, sample.size, _BATCH):
                part = sample.values[start : start + _BATCH]
                bits = np.packbits(part == part, bitorder="little")
                packed[start // 8 : start // 8 + bits.size] = bits
            self._bits = packed.view("<u8")

    def overlaps(self, a: Sequence[int], b: Sequence[int], lags: np.ndarray) -> np.ndarray:
        """Count the t at which tuple a is complete at t, and tuple b at t + lag."""
        if self._bits is None:
            stop = np.minimum(self._size - a[-1], self._size - b[-1] - lags)
            return np.maximum(stop - np.maximum(-lags, 0), 0).astype(float)
        first = _complete(self._bits, np.array(a))
        total, where = np.bitwise_count(first).sum(), np.flatnonzero(first)
        if where.size > _MAX_WORDS:
            picks = np.sort(np.arange(_MAX_WORDS) * _GOLDEN % 1)
            where = where[(picks * where.size).astype(int)]
        first = first[where]
        counts = _count(first, where, _complete(self._bits, np.array(b)), lags)
        return counts * (total / max(np.bitwise_count(first).sum(), 1))


@kernel
def _word(bits: np.ndarray, i: int, shift: int) -> np.uint64:
    """Return the 64 bits from 64 i + shift on, with zeros outside the series."""
    i += shift >> 6
    r = np.uint64(shift & 63)
    low = bits[i] if 0 <= i < bits.size else np.uint64(0)
    high = bits[i + 1] if -1 <= i < bits.size - 1 else np.uint64(0)
    return (low >> r) | ((high << np.uint64(1)) << (np.uint64(63) - r))


@kernel
def _complete(bits: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    out = bits.copy()
    for k in offsets[1:]:
        for i in range(bits.size):
            out[i] &= _word(bits, i, k)
    return out


@kernel
def _count(
    first: np.ndarray, where: np.ndarray, second: np.ndarray, lags: np.ndarray
) -> np.ndarray:
    out = np.zeros(lags.size)
    u = np.uint64
    for j in range(lags.size):
        total = u(0)
        for i in range(where.size):
            x = first[i] & _word(second, where[i], lags[j])
            # LLVM turns this idiom into one population-count instruction.
            x -= (x >> u(1)) & u(0x5555555555555555)
            x = (x & u(0x3333333333333333)) + ((x >> u(2)) & u(0x3333333333333333))
            total += (((x + (x >> u(4))) & u(0x0F0F0F0F0F0F0F0F)) * u(0x0101010101010101)) >> u(56)
        out[j] = total
    return out
