"""The roles of a price file's columns, and its rows as checked prices."""
