"""Recursions along a series with gaps, which likelihoods and forecasts share."""
