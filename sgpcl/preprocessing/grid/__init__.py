"""Prices on a regular grid and within sessions: the functions behind the transformers."""
