"""The library's messages, in the command line's spelling."""

import re
from collections.abc import Collection

from sgpcl.tables import printable

_PHRASES = {
    "cov_type='hac'": "--robust",
    "conf_int(method='profile')": "the profile intervals of the Python library",
    "conf_int(method='bootstrap')": "the bootstrap intervals of the Python library",
    "each=True": "--all",
    "(np.log)": "(--log)",
    "(log_rv_pipeline)": "(--measure rv)",
    "(--log on the command line, or block_size in the estimator)": "(--log)",
    "Consider another process, or hold a parameter with fixed=.": "Consider another --process.",
    "Hold a parameter with fixed=, or use a richer design.": "Try another --design or --process.",
    "Raise maxiter, give start_params, or hold parameters with fixed=.": "Try another --process.",
    "sgpcl.analyze tests": "The answer above tests",
}


def with_flags(message: str, flags: Collection[str]) -> str:
    """Put a message on one line, with the library's keywords written as flags."""

    def as_flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if f"--{name}" not in flags:
            return match[0]
        if value == "False" and f"--no-{name}" in flags:
            return f"--no-{name}"
        return f"--{name}" if value else f"--{name}{' ' * bool(match[3])}"

    for phrase, spelled in _PHRASES.items():
        message = message.replace(phrase, spelled)
    message = re.sub(r"\b(\w+)=(True|False)?(?=([\w'\"(])?)", as_flag, message)
    message = re.sub(r"(--[\w-]+) '(\w+)'", r"\1 \2", message)
    return printable(" ".join(message.split()))
