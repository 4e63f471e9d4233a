"""The scikit-learn face that the transformers share."""

from typing import Any, Self

from sklearn.base import BaseEstimator, TransformerMixin

from sgpcl._checks import choice


class Step(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer from frames to frames, whose rows need not match."""

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept pandas output, which is the only kind: the time index is part of the data."""
        choice("transform", transform, (None, "default", "pandas"))
        return self


class Stateless(Step):
    """A transformer with nothing to learn."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Return the transformer, which has nothing to learn."""
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True
