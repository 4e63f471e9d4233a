"""A long real inverse Fourier transform, in the memory of its coefficients.

A library's transform also holds a result, a work space and a table of roots, each as large. Here
the circle is folded into a matrix, whose rows and then columns are transformed a few at a time.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

BATCH = 1 << 18  # values that are transformed at once, to stay in the cache


def parts(size: int, step: int = 0) -> Iterator[tuple[int, int]]:
    """Yield the start and the stop of each part of a range. The default step is a batch."""
    step = step or BATCH
    return ((start, min(start + step, size)) for start in range(0, size, step))


def inverse(coefficients: Callable[[int, int], np.ndarray], half: int, keep: int) -> np.ndarray:
    """Return the first ``keep`` values of ``irfft``, at most one more than ``half``.

    ``coefficients(start, stop)`` is called for consecutive parts of the ``half + 1`` coefficients.
    """
    height = next(d for d in range(math.isqrt(half), 0, -1) if half % d == 0)
    width, top = 2 * half // height, height // 2 + 1
    memory = np.empty(2 * top * width)
    # z[i, j] is coefficient i + height j. Those past ``half`` mirror earlier ones.
    z, mirrored = memory.view(complex).reshape(top, width), slice(None, -top, -1)
    for a, b in parts(width // 2, max(BATCH // height, 1)):
        block = coefficients(a * height, b * height).reshape(-1, height).T
        z[:, a:b] = block[:top]
        z[1:, width - b : width - a] = block[mirrored, ::-1].conj()
    z[0, 0], z[0, width // 2] = z[0, 0].real, coefficients(half, half + 1)[0].real
    z[0, : width // 2 : -1] = z[0, 1 : width // 2].conj()

    step = max(BATCH // width, 1)
    angles = np.arange(width) * (np.pi / half)
    turns = np.exp(1j * np.outer(np.arange(step), angles))
    for a, b in parts(top, step):
        z[a:b] = fft.ifft(z[a:b]) * turns[: b - a] * np.exp(1j * a * angles)
    for a, b in parts(width, max(BATCH // height, 1)):
        z.real[:, a:b] = fft.irfft(z[:, a:b], height, axis=0)[:top]

    del z
    for a, b in parts(keep):
        memory[a:b] = memory[2 * a : 2 * b : 2]
    memory.resize(keep, refcheck=False)  # no view of it is left
    return memory
