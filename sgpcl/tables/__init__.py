"""Tables and notes, rendered as text, HTML, LaTeX or CSV. Users' text stays text."""

from sgpcl.tables.summary import ERRORS, Summary
from sgpcl.tables.table import Estimate, Table, estimate, number, printable

__all__ = ["ERRORS", "Estimate", "Summary", "Table", "estimate", "number", "printable"]
