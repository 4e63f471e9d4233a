"""What is wrong with a text as advice to the user of a command."""

import re
from functools import cache

from sgpcl.cli.arguments import make_parser

NEEDED = {"fit": ["x"], "forecast": ["x"], "download": ["x", "--start=a", "--end=b"]}
FLAG = r"(?<![\w-])--[a-z][a-z-]*[a-z](?![a-z-])"
# A keyword, a call, or a dotted name of a library.
_PYTHON = r"\b[a-z_]+=|\w\(\)|\b(?:np|pd|sgpcl)\.\w+|\w+_pipeline|volatility_signature"


@cache
def flags_of(command):
    """Return the command's flag for each keyword."""
    return make_parser().parse_args([command, *NEEDED.get(command, [])]).flags


def lacking(command, text):
    """Return the flags in a text that the command does not have."""
    return sorted({*re.findall(FLAG, text)} - {*flags_of(command).values()})


def faults(command, text):
    """Return those flags, and the names that only Python users can act on."""
    return lacking(command, text) + re.findall(_PYTHON, text)
