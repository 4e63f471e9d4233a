"""The scikit-learn face."""

from sgpcl.estimator.estimator import CompositeLikelihoodEstimator

__all__ = ["CompositeLikelihoodEstimator"]
