"""The paper's design: joint densities of tuples of values."""
