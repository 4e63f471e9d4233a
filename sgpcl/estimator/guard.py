"""Keeps a search from crowning a candidate that it never scored."""

import math
import sys
from types import FrameType

from sklearn.pipeline import Pipeline


def refuse_unscored_winner(estimator: object) -> None:
    """Raise if ``estimator`` is being refitted as the winner of a search with no score.

    When every mean score is NaN, scikit-learn warns and picks the first candidate. It offers
    estimators no hook there, so the search is looked for among the callers.
    """
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        search = frame.f_locals.get("self") if frame.f_code.co_name == "fit" else None
        fitted = getattr(search, "__dict__", {})
        winner = fitted.get("best_estimator_")
        while isinstance(winner, Pipeline):
            winner = winner[-1]
        if winner is estimator and math.isnan(fitted.get("best_score_", 0)):
            raise ValueError(
                "every candidate of the search failed on at least one fold, so there is no "
                "winner. Set error_score='raise' to see why; usually a fold is too short for "
                "the design or the horizon"
            )
        frame = frame.f_back
