"""What the engine needs of a process. ``Process`` adds simulation, which rests on this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from sgpcl._checks import real
from sgpcl.processes.parameter import Parameter

_DIGITS = 1e-7
_BLUR = 0.005  # an H that is read off the correlation function moves this little with anything
F = TypeVar("F", bound="Family")
Values = Mapping[str, float] | Iterable[tuple[str, float]]


class Family(ABC):
    """Named parameters and a correlation function.

    Hooks have underscores, so that they take no names from users' parameters. Other packages
    call them through the functions below.
    """

    parameters: tuple[Parameter, ...] = ()
    # For each index, the parameter that decides it, its value at the divide, and the sign of
    # the side that is rough or has long memory. Other indices are tested by Wald.
    _divides: ClassVar[dict[str, tuple[str, float, int]]] = {}
    _ranges: ClassVar[dict[str, tuple[float, float]]] = {"H": (0.0, 1.0)}  # of derived values
    # A process without a level has neither a mean nor a variance, and names its scale otherwise.
    _has_level: ClassVar[bool] = True
    _scale: ClassVar[str] = "nu"
    mu: float
    nu: float

    def __init__(self, *, nu: float = 1.0, mu: float = 0.0, **shape: float) -> None:
        names = [p.name for p in self.parameters]
        if set(shape) != set(names):
            raise TypeError(
                f"{type(self).__name__} needs {', '.join(names) or 'no parameter'} and accepts "
                f"nu and mu; got {', '.join(shape) or 'none'}"
            )
        values = {p.name: p._check(shape[p.name]) for p in self.parameters}
        self.__dict__.update(values, mu=real("mu", mu), nu=real("nu", nu, 0))

    @abstractmethod
    def correlation(self, h: np.ndarray) -> np.ndarray:
        """Return the correlation at a one-dimensional array of positive lags, in days."""

    def variogram(self, h: np.ndarray) -> np.ndarray:
        """Return one minus :meth:`correlation`.

        Where that is under 1e-7 the subtraction has lost its digits, so it is continued as the
        power of the lag that it follows just above. Override it if you have an exact form.
        """
        out = 1.0 - self.correlation(h)
        lost = ~(out >= _DIGITS)
        if not lost.any():
            return out
        with np.errstate(all="ignore"):
            lags = h[lost].min() * 2.0 ** np.append(np.arange(64), np.arange(64, 900, 8))
            known = 1.0 - self.correlation(lags)
            i = int(np.argmax(known[:-1] >= _DIGITS))
            power = np.log(known[i + 1] / known[i]) / np.log(lags[i + 1] / lags[i])
            lost &= (h < lags[i]) & (power > 0)
            out[lost] = known[i] * (h[lost] / lags[i]) ** power
        return out

    def acf(self, h: Any) -> Any:
        """Return the autocorrelation function.

        Parameters
        ----------
        h : float or array_like
            Lags in days, of either sign.

        Returns
        -------
        float or ndarray
            The correlations, in the shape of ``h``.
        """
        lags = np.asarray(h)
        if lags.dtype.kind not in "iuf" or not np.isfinite(lags).all():
            raise ValueError("h must hold finite numbers of days")
        out = np.ones(lags.shape)
        out[lags != 0] = self.correlation(np.abs(lags[lags != 0].astype(float)))
        return out[()]

    @property
    def label(self) -> str:
        """The name that tables show."""
        return type(self).__name__

    @property
    def params(self) -> dict[str, float]:
        """All parameters by name: ``mu`` first, and ``nu`` before ``alpha`` or else last."""
        names = [p.name for p in self.parameters]
        names.insert(names.index("alpha") if "alpha" in names else len(names), "nu")
        return {name: getattr(self, name) for name in ("mu", *names)}

    @property
    def derived(self) -> dict[str, float]:
        """Functions of the parameters that a summary reports beside them."""
        return {"H": self.roughness + 0.5}

    @property
    def roughness(self) -> float:
        """The index alpha, where 1 - acf(h) is of order h^(2 alpha + 1) near zero.

        The process is rough if it is negative. By default it is read off the variogram. A
        parameter that equals it gets the moment estimate of H - 1/2, whatever its name.
        """
        # Stay where 1 - acf still has digits, if it is computed by subtraction.
        h = 10.0 ** np.arange(-12.0, 12.0)
        g = self.variogram(h)
        i = min(int(np.argmax(g > 1e-10)), h.size - 2)
        return (math.log10(g[i + 1] / g[i]) - 1) / 2

    @property
    def memory(self) -> float:
        """The exponent beta, where acf(h) is of order h^(-beta) at long lags.

        Memory is long if it is at most one. It is infinite if the decay is faster than any
        power. By default it is read off the correlation function.
        """
        lag, correlation = tail(self)
        exponent = math.log10(abs(self.acf(lag / 10) / correlation)) if correlation else math.inf
        return exponent if exponent < 20 else math.inf

    def _averages(self, lags: np.ndarray, delta: float) -> tuple[np.ndarray, float] | None:
        """Return the unit variogram and variance of interval means, if they have a closed form."""
        return None

    def _at_points(self) -> tuple[tuple[Parameter, ...], str]:
        """Return the parameters for which point values exist, and advice if they are fewer."""
        return self.parameters, ""

    def _guesses(self, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
        return []

    def _for_step(self, delta: float) -> Self:
        """Adapt settings that are not estimated, if the user named only the family."""
        return self

    @classmethod
    def _typical(cls) -> Self:
        shape: dict[str, Any] = {p.name: p.typical for p in cls.parameters}
        return cls(**shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self.params.items())})"


def with_values(process: F, values: Values) -> F:
    """Copy a process with other values, unchecked: a search does this for every point."""
    new = object.__new__(type(process))
    new.__dict__.update(process.__dict__)
    new.__dict__.update(values)
    return new


def at_typical(process: F) -> F:
    """Copy a process with each parameter at its typical value, keeping the level and settings."""
    return with_values(process, {p.name: p.typical for p in process.parameters})


def guesses(process: Family, h: np.ndarray, g: np.ndarray) -> list[dict[str, float]]:
    """Guess parameters from a rough estimate g of the variogram at two lags h."""
    return process._guesses(h, g)


def divide(process: Family, index: str) -> tuple[str, float, int] | None:
    """Return how one parameter decides "roughness" or "memory", if one does."""
    return process._divides.get(index)


def has_level(process: Family) -> bool:
    """Return whether a process has a mean and a variance."""
    return process._has_level


def _read(process: Family, values: Values, index: str) -> float:
    """Return the "roughness" or the "memory" at other values, or NaN if they are invalid."""
    with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):
        return getattr(with_values(process, values), index)
    return math.nan


def _shifted(parameters: Iterable[Parameter], shift: float) -> dict[str, float]:
    """Return values that lie some units of their search coordinates from the typical ones."""
    return {p.name: p.value(p.coordinate(p.typical) + shift) for p in parameters}


def hurst_driver(process: Family) -> str | None:
    """Return the parameter that sets H, whatever its name, unless none does or several do."""
    if declared := divide(process, "roughness"):
        return declared[0]
    base = _shifted(process.parameters, 0.25)  # a typical value of zero could hide a factor

    def moves(p: Parameter) -> bool:
        found = [_read(process, base | _shifted([p], shift), "roughness") for shift in (-3, 0, 3)]
        return np.fmax.reduce(found) - np.fmin.reduce(found) > _BLUR

    names = [p.name for p in process.parameters if moves(p)]
    return names[0] if len(names) == 1 else None


def hurst_parameter(process: Family) -> str | None:
    """Return :func:`hurst_driver` if that parameter equals H - 1/2, and else None."""
    if vars(process).keys() <= process.params.keys():  # no setting tells instances apart
        return _hurst_parameter_of_class(type(process), tuple(process.parameters))
    return _find_hurst_parameter(process)


@lru_cache(maxsize=128)  # the search would add two thirds to the time of a moment estimate
def _hurst_parameter_of_class(cls: type[Family], parameters: tuple[Parameter, ...]) -> str | None:
    typical = _shifted(parameters, 0) | {"mu": 0.0, cls._scale: 1.0}
    return _find_hurst_parameter(with_values(object.__new__(cls), typical))


def _find_hurst_parameter(process: Family) -> str | None:
    if (name := hurst_driver(process)) is None:
        return None
    driver = next(p for p in process.parameters if p.name == name)
    low, high = max(driver.lower, -0.5), min(driver.upper, 0.5)
    for fraction, shift in (0.25, 0.0), (0.45, 0.5), (0.65, -0.5):
        value = low + fraction * (high - low)
        found = _read(process, _shifted(process.parameters, shift) | {name: value}, "roughness")
        if not (low < high and abs(found - value) < 2 * _BLUR):
            return None
    return name


class Kind(NamedTuple):
    """Whether a process is rough, and whether it has long memory."""

    roughness: bool
    memory: bool

    @classmethod
    def of(cls, roughness: float, memory: float) -> "Kind":
        """Classify two indices, allowing for rounding in those that are read off a function."""
        return cls(bool(roughness < -1e-6), bool(memory < 1 + 1e-6))


def kinds(process: Family, free: Sequence[Parameter]) -> set[Kind]:
    """Return the kind of a process, and the others that it takes as these parameters move.

    Each goes far to both sides, with the rest as they are, all low, and all high.
    """
    bases: list[dict[str, float]] = [{}, _shifted(free, -2), _shifted(free, 2)]
    trials = [base | _shifted([p], shift) for base in bases for p in free for shift in (-3, 3)]
    found = [(_read(process, t, "roughness"), _read(process, t, "memory")) for t in [{}, *trials]]
    return {Kind.of(*pair) for pair in found if not any(map(math.isnan, pair))}


def tail(process: Family) -> tuple[float, float]:
    """Return a lag as far out as floating point allows, and the correlation there."""
    lags = 10.0 ** np.arange(100.0, 9.0, -10.0)
    with np.errstate(all="ignore"):
        values = np.nan_to_num(process.correlation(lags))
    i = int(np.argmax(np.abs(values) > 1e-250))
    return lags[i], values[i] if abs(values[i]) > 1e-250 else 0.0
