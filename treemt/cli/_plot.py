"""The file of a --plot."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from treemt.core.runtime.extras import require
from treemt.core.storage.output import output_file


@contextmanager
def plotted(path: str | None) -> Iterator[Any]:
    """A matplotlib figure that is saved at the end, or None without a path."""
    if not path:
        yield None
        return
    if (form := Path(path).suffix[1:].lower()) not in ("png", "svg", "pdf"):
        raise click.UsageError("The file of --plot must end with .png, .svg or .pdf.")
    with output_file(path) as file:
        figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
        yield figure
        figure.savefig(file, format=form, dpi=100)
