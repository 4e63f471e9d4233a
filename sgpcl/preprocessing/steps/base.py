"""What the transformers share: the scikit-learn face, and the stored format."""

from typing import Any, Self

from sklearn.base import BaseEstimator, TransformerMixin

from sgpcl._checks import choice
from sgpcl._plain import check_format, from_plain, to_plain

FORMAT = 2  # of pickles. Format 1 has no number, and holds pandas' own objects.


class Step(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer from frames to frames, whose rows need not match."""

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept pandas output, which is the only kind: the time index is part of the data."""
        choice("transform", transform, (None, "default", "pandas"))
        return self

    def __getstate__(self) -> dict[str, Any]:
        return to_plain(super().__getstate__()) | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(state.pop("_format", 1), FORMAT)
        super().__setstate__(from_plain(state))


class Stateless(Step):
    """A transformer with nothing to learn."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Return the transformer, which has nothing to learn."""
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True
