"""Sentences for the user: their parts, and how they name an option.

An option is a keyword in Python and a flag on the command line. A message asks for the right name
as it is made, so no message is kept in a constant, and none is edited afterwards.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# The flag for each keyword while a command runs, as {"max_gap": "--max-gap"}. None in Python.
command_flags: ContextVar[Mapping[str, str] | None] = ContextVar("command_flags", default=None)


@contextmanager
def naming(flags: Mapping[str, str] | None) -> Iterator[None]:
    """Make the messages of a block name these flags."""
    token = command_flags.set(flags)
    try:
        yield
    finally:
        command_flags.reset(token)


def option(name: str, value: Any = ...) -> str:
    """Write ``clock='trading'``, or ``--clock trading`` under a command that has that flag."""
    flag = (command_flags.get() or {}).get(f"no_{name}" if value is False else name)
    if flag is None:
        return f"{name}=" if value is ... else f"{name}={value!r}"
    if value is ... or isinstance(value, bool):
        return flag
    one_word = isinstance(value, str) and re.fullmatch(r"\w+", value)
    return f"{flag} {value if one_word else repr(value)}"


def either(python: str, command: str, *, needs: str = "") -> str:
    """Choose between two wordings. The command's is used only if it has the flag for ``needs``."""
    flags = command_flags.get()
    return python if flags is None or (needs and needs not in flags) else command


def can_set(name: str) -> bool:
    """Return whether the user can set an option: always in Python, and else if it has a flag."""
    flags = command_flags.get()
    return flags is None or name in flags


def joined(items: Sequence[str], word: str = "and") -> str:
    """List some items in a sentence, as "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


class Note(str):
    """A finding, and then advice for a programmer, which a published table leaves out.

    ``gist`` is the finding without its figures, so that many fits can share one line.
    """

    finding: str
    advice: str
    gist: str
    parts: tuple[str, str]  # only from prefixed

    def __setstate__(self, state: dict[str, str]) -> None:
        vars(self).update(state)
        if "advice" not in state:  # older pickles hold it only in the joined text
            self.advice = self.removeprefix(self.finding).strip()


def note(finding: str, advice: str = "", gist: str = "") -> Note:
    """Join a finding and advice. Either may be empty."""
    out = Note(f"{finding} {advice}".strip())
    out.finding, out.advice, out.gist = finding, advice, gist or finding
    return out


def finding(text: Any) -> str:
    """Return a text without its advice."""
    return getattr(text, "finding", text)


def gist(text: Any) -> str:
    """Return a text without its advice and its figures."""
    return getattr(text, "gist", text)


def brief(text: Any) -> Note:
    """Return a text without its figures, but with its advice."""
    return note(gist(text), getattr(text, "advice", ""))


def prefixed(prefix: str, text: str) -> Note:
    """Put words before a text, and keep its parts."""
    out = note(prefix + finding(text), getattr(text, "advice", ""), prefix + gist(text))
    out.parts = prefix, text
    return out


def unprefixed(text: str) -> tuple[str, str]:
    """Return what :func:`prefixed` joined. Any other text has an empty prefix."""
    return getattr(text, "parts", ("", text))
