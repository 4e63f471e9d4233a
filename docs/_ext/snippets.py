"""Run the snippets of a page, and put what each prints and draws below it.

A ``python`` block is executed. In a ``console`` block, each line that starts with ``$ sgpcl`` is.
The blocks of a page share their variables and a temporary folder. Other kinds are only shown.
"""

import contextlib
import io
import re
import shlex
import tempfile
import warnings
from pathlib import Path

import matplotlib

from sgpcl.cli import main
from sgpcl.exceptions import SgpclWarning

matplotlib.use("Agg")
from matplotlib import pyplot

BLOCK = re.compile(r"^```(python|console)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
FIGURES = "_figures"


def _run(kind, code, names):
    """Return what a block prints, with its warnings."""
    out = io.StringIO()

    def show(message, category, *_):
        if issubclass(category, SgpclWarning):
            print(f"{category.__name__}: {message}", file=out)

    with contextlib.redirect_stdout(out), warnings.catch_warnings():
        warnings.simplefilter("always", SgpclWarning)
        warnings.showwarning = show
        if kind == "python":
            exec(compile(code, "<snippet>", "exec"), names)
        for line in re.findall(r"^\$ sgpcl (.*)", code, re.MULTILINE) if kind == "console" else ():
            try:
                status = main(shlex.split(line, comments=True))
            except SystemExit as stop:  # as after --help
                status = stop.code
            if status:
                raise RuntimeError(f"sgpcl {line} failed")
    return out.getvalue().rstrip()


def executed(text, save):
    """Return a page with its output. ``save`` stores a figure, and returns the link to it."""
    names = {"__name__": "__main__"}
    pyplot.close("all")  # figures from before are not this page's

    def with_output(block):
        printed, parts = _run(*block.groups(), names), [block.group()]
        if printed:
            parts.append(f"````{{code-block}} text\n:class: output\n\n{printed}\n````\n")
        for figure in map(pyplot.figure, pyplot.get_fignums()):
            parts.append(f"![What the code above draws]({save(figure)})\n")
            pyplot.close(figure)
        return "\n".join(parts)

    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        matplotlib.rc_context({"figure.figsize": (7.5, 4)}),
    ):
        return BLOCK.sub(with_output, text)


def _on_read(app, page, source):
    folder, saved = Path(app.srcdir) / FIGURES, []
    folder.mkdir(exist_ok=True)

    def save(figure):
        saved.append(f"{page}-{len(saved) + 1}.png")
        figure.savefig(folder / saved[-1], dpi=110)
        return f"{FIGURES}/{saved[-1]}"

    source[0] = executed(source[0], save)


def setup(app):
    app.connect("source-read", _on_read)
    # The output depends on the package, so no page is ever up to date.
    app.connect("env-get-outdated", lambda app, env, *_: list(env.found_docs))
