"""Sentences for the user, in the parts that different outputs need."""

from typing import Any


class Note(str):
    """A finding, and then advice for a programmer, which a published table leaves out.

    ``gist`` is the finding without its figures, so that many fits can share one line.
    """

    finding: str
    gist: str


def note(finding: str, advice: str = "", gist: str = "") -> Note:
    """Join a finding and advice. Either may be empty."""
    out = Note(f"{finding} {advice}".strip())
    out.finding, out.gist = finding, gist or finding
    return out


def finding(text: Any) -> str:
    """Return a text without its advice."""
    return getattr(text, "finding", text)


def gist(text: Any) -> str:
    """Return a text without its advice and its figures."""
    return getattr(text, "gist", text)


def brief(text: Any) -> Note:
    """Return a text without its figures, but with its advice."""
    return note(gist(text), text[len(finding(text)) :].strip())


def prefixed(prefix: str, text: str) -> Note:
    """Put words before a text, and keep its parts."""
    kept = finding(text)
    return note(prefix + kept, text[len(kept) :].strip(), prefix + gist(text))
