"""Which rows of a table belong to one series."""
