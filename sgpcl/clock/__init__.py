"""A user's rows on a grid of steps, and the way back to their labels."""
