"""The additive quantity of each interval: its squared return or its volume."""

from typing import Any, Self

import numpy as np
import pandas as pd

from sgpcl._checks import flag
from sgpcl._notes import either, option
from sgpcl.exceptions import DataWarning, warn
from sgpcl.io.facts import Facts
from sgpcl.io.report import listing
from sgpcl.sessions.times import MINUTE, spell

from ..grid.frames import NIGHT, SIGN, WEIGHT, framed, is_grid, regular, timed
from ..screen.findings import Trust
from ..screen.moves import without_splits
from .base import Stateless

_CALM = 5 * MINUTE  # returns this long are taken to be free of noise
_NOISY = 1.05


def _sampled(X: Any) -> tuple[pd.DataFrame, int]:
    if not is_grid(X):
        timed(X)  # a wrong index is the more basic fault
        raise ValueError("this step takes prices on a grid; put a GridSampler first")
    return regular(X)


class SquaredReturns(Stateless):
    """Turn the result of :class:`GridSampler` into squared log returns, times their weights.

    Parameters
    ----------
    trust : date, list of dates or "all", optional
        The days on which a move from the previous close is real, though it looks like a split.
    signs : bool, default False
        Whether to add the column ``sign``, which measures other than RV need.
    check_noise : bool, default True
        Whether ``fit`` warns of microstructure noise.
    """

    # Older pickles lack these.
    trust: Trust = None
    signs, check_noise = False, True

    def __init__(
        self, *, trust: Trust = None, signs: bool = False, check_noise: bool = True
    ) -> None:
        self.trust = trust
        self.signs = signs
        self.check_noise = check_noise

    def fit(self, X: Any, y: Any = None) -> Self:
        """Warn if noise clearly adds 5% to the variance of returns of a minute or less."""
        if self._checks_noise(_sampled(X)[1]):
            self.fit_transform(X)
        return super().fit(X)

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and return the squared returns."""
        out, (frame, step) = self.transform(X), _sampled(X)
        self._remember(X)
        if self._checks_noise(step):
            self._warn_of_noise(frame, step, out["squared_return"].to_numpy())
        return out

    def _checks_noise(self, step: int) -> bool:
        return flag("check_noise", self.check_noise) and step <= MINUTE

    def _warn_of_noise(self, frame: pd.DataFrame, step: int, squares: np.ndarray) -> None:
        size = _CALM // step
        fine = squares[: squares.size // size * size].reshape(-1, size) @ np.ones(size)
        price = frame["price"].to_numpy(float)[::size]
        coarse, fine = np.log((price[1:] / price[:-1])[fine > 0]) ** 2, fine[fine > 0]
        excess = fine - coarse
        clear = fine.size >= 30 and excess.mean() > 4 * excess.std() / fine.size**0.5
        if clear and fine.sum() > _NOISY * coarse.sum():
            warn(
                f"Returns over {spell(size * step)} show only {coarse.sum() / fine.sum():.0%} of "
                f"the variance on the {spell(step)} grid, so bid-ask bounce or coarse ticks "
                f"inflate realized variance. Set a coarser {option('grid')}"
                + either("; volatility_signature shows which.", f", such as {spell(size * step)}."),
                DataWarning,
            )

    def transform(self, X: Any) -> pd.DataFrame:
        """Return ``squared_return``, labelled by the start of its interval; NaN in gaps."""
        frame, _ = _sampled(X)
        price = frame["price"].to_numpy(float)
        returns = price[1:] / price[:-1]
        np.log(returns, out=returns)
        if Facts.of(frame).holidays:  # daily returns of a market that closes
            returns = without_splits(returns, frame.index[:-1], self.trust)
        signs = np.sign(returns) if flag("signs", self.signs) else None
        squares = np.square(returns, out=returns)
        squares *= frame[WEIGHT].to_numpy(float)[:-1]
        if np.isnan(squares).all():
            raise ValueError(
                f"no two neighbouring grid points have a price; check {option('grid')} and "
                f"{option('bars')}"
            )
        out = framed(squares, frame.index[:-1], "squared_return", X)
        if signs is not None:
            out[SIGN] = signs
        return out.assign(**{NIGHT: frame[NIGHT].iloc[:-1] ** 2}) if NIGHT in frame else out

    def _names(self, given: list[str]) -> list[str]:
        names = ["squared_return", SIGN] if self.signs else ["squared_return"]
        return [*names, NIGHT] if NIGHT in given else names


class IntervalVolume(Stateless):
    """Take the volume from the result of :class:`GridSampler`."""

    def transform(self, X: Any) -> pd.DataFrame:
        """Return ``volume``, labelled by the start of its interval; NaN in gaps."""
        frame, _ = _sampled(X)
        volume = frame["volume"].to_numpy(float, copy=True)
        if not (volume > 0).any():
            unused = Facts.of(frame).volume_columns
            among = f"set {option('volume')} if it is among {listing(unused or ())}"
            remedy = among if unused else "name its column"
            raise ValueError(f"the data have no volume; {remedy}, or use realized variance")
        end = volume.size - int(np.isnan(volume[-1]))  # the last point only closes an interval
        return framed(volume[:end], frame.index[:end], "volume", X)

    def _names(self, given: list[str]) -> list[str]:
        return ["volume"]
