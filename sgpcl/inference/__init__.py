"""Covariances, intervals and tests. Arrays only."""
