"""From cells to stamps: which columns give the time, and how they write it."""
