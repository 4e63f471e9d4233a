"""Tables and notes, rendered as text, HTML, LaTeX or CSV. Users' text stays text."""

from sgpcl.tables.summary import Summary
from sgpcl.tables.table import Table, number, printable

__all__ = ["Summary", "Table", "number", "printable"]
