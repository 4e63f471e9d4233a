"""Sums over all the lags of a series, from a few hundred of them."""
