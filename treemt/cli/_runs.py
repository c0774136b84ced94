"""The options of `score` and `compare` for systems that were run several times."""

import glob
import os
from collections.abc import Sequence
from functools import wraps
from typing import Any

import click

from treemt.cli import _options
from treemt.core.runtime.errors import TreemtError
from treemt.tools.evaluation.runs import BOTH, TESTS
from treemt.tools.evaluation.tables import FORMATS


def systems(command: _options.Command) -> _options.Command:
    """Passes on `outputs` with every file, `runs` with their number for each named system, `test`
    and `form`."""

    @click.argument("outputs", metavar="[OUTPUT]...", nargs=-1)
    @click.option(
        "--system",
        "named",
        metavar="NAME=FILES",
        multiple=True,
        help="In place of OUTPUT, the runs of one system: a file, or a pattern with *. Repeatable.",
    )
    @click.option(
        "--test",
        type=click.Choice(TESTS),
        default=BOTH,
        help="Of runs: Clark et al.'s randomization alone, or both that and Welch's test.",
    )
    @click.option(
        "--format", "form", type=click.Choice([*FORMATS]), default="text", help="Of tables."
    )
    @wraps(command)
    def gathered(outputs: tuple[str, ...], named: tuple[str, ...], **values: Any) -> Any:
        if bool(outputs) == bool(named):
            raise click.UsageError("Give either an OUTPUT for each system, or --system.")
        if values["as_json"] and values["form"] != "text":
            raise click.UsageError("Give only one of --json and --format.")
        files = _files_by_name(named)
        outputs = outputs or tuple(path for some in files.values() for path in some)
        return command(outputs=outputs, runs={k: len(x) for k, x in files.items()}, **values)

    return gathered


def _files_by_name(named: Sequence[str]) -> dict[str, list[str]]:
    files: dict[str, list[str]] = {}
    for name, _, pattern in (text.partition("=") for text in named):
        if not (name and pattern):
            raise click.UsageError("--system takes NAME=FILES, as in --system 'base=base/*.out'.")
        pattern = os.path.expanduser(pattern)
        found = [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern))
        if not found:
            raise TreemtError(f"No file matches {pattern}, for the system {name}. Check the path.")
        files[name] = [*dict.fromkeys([*files.get(name, ()), *found])]
    return files
