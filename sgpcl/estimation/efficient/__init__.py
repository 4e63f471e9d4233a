"""The efficient design: each step given block means of its whole past."""
