"""The size of a model's errors, followed from their past."""

import numpy as np

from sgpcl.forecast.signals import summed

HALF_LIFE = 100.0  # observed steps
_REACH = 25  # half-lives, beyond which an error has no weight to speak of
_SHARE = 0.8  # of the scale; the rest stays with the model
_CLIP = 4.0


def start(values: np.ndarray, origin: int) -> int:
    """Return the first step whose error matters at an origin."""
    seen = np.flatnonzero(~np.isnan(values[: origin + 1]))[-int(_REACH * HALF_LIFE) :]
    return int(seen[0]) if seen.size else 0


def followed(errors: np.ndarray) -> np.ndarray:
    """Return the factor on forecast variances at each origin, from standardised one-step errors.

    It starts at one, and moves with the exponentially weighted mean of their squares.
    """
    seen, decay = ~np.isnan(errors), 0.5 ** (1 / HALF_LIFE)
    excess = np.append(0.0, np.minimum(errors[seen] ** 2, _CLIP**2) - 1)
    return 1 + _SHARE * (1 - decay) * summed(excess, decay)[seen.cumsum()]
