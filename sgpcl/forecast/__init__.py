"""Predictions given the observed past."""
