"""A named, bounded parameter, and its unbounded search coordinate."""

import math
from dataclasses import dataclass

from sgpcl._checks import real

# How far a coordinate may go before the parameter is lost to rounding or overflow.
_LOGIT_LIMIT = 12.0
_LOG_LIMITS = (-200.0, 40.0)


@dataclass(frozen=True)
class Parameter:
    """A parameter of a correlation function, on the open interval (lower, upper).

    Parameters
    ----------
    name : str
        Its name as a keyword and as an attribute of the process.
    lower, upper : float
        Its bounds. Either may be infinite.
    start : float, optional
        A typical value, from which searches start.
    """

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    start: float | None = None

    def __post_init__(self) -> None:
        if not self.name.isidentifier() or self.name in ("mu", "nu", "noise_sd"):
            raise ValueError(
                f"{self.name!r} cannot name a parameter: use an identifier other than mu, nu "
                "and noise_sd, which every process has already"
            )
        if not self.lower < self.upper:
            raise ValueError(f"the lower bound of {self.name} must be below its upper bound")
        if self.start is not None:
            self._check(self.start)

    def _check(self, value: float) -> float:
        return real(self.name, value, self.lower, self.upper)

    @property
    def typical(self) -> float:
        """The value from which searches start."""
        return self.value(0.0) if self.start is None else self.start

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the search coordinate."""
        low, high = self.lower > -math.inf, self.upper < math.inf
        if low and high:
            return -_LOGIT_LIMIT, _LOGIT_LIMIT
        if not low and not high:
            return -1e9, 1e9
        bound = self.lower if low else self.upper
        near = _LOG_LIMITS[0] if bound == 0 else math.log(abs(bound)) - 2 * _LOGIT_LIMIT
        return (near, _LOG_LIMITS[1]) if low else (-_LOG_LIMITS[1], -near)

    def value(self, z: float) -> float:
        """Return the parameter at a search coordinate."""
        if self.upper == math.inf:
            return z if self.lower == -math.inf else self.lower + math.exp(z)
        if self.lower == -math.inf:
            return self.upper - math.exp(-z)
        return self.lower + (self.upper - self.lower) / (1 + math.exp(-z))

    def coordinate(self, value: float) -> float:
        """Invert :meth:`value`."""
        if self.lower == -math.inf and self.upper == math.inf:
            return value
        above = math.log(value - self.lower) if self.lower > -math.inf else 0.0
        below = math.log(self.upper - value) if self.upper < math.inf else 0.0
        return above - below
