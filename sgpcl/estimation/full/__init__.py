"""The full design: the exact Gaussian likelihood."""
