"""Designs, sufficient statistics, likelihoods and their maximisation. Arrays only."""
