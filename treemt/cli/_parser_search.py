"""The flags that choose the learned parser's search, for `parse` and `parser evaluate`."""

import math
from functools import wraps
from typing import Any

import click

from treemt.cli import _options
from treemt.components.parsing.depth_first import STEPS, UNLIMITED, Budget
from treemt.components.parsing.learned import BEAM

_FLAGS = (
    click.option(
        "--search",
        type=click.Choice(["beam", "depth-first"]),
        default="beam",
        show_default=True,
        help="depth-first is branch-and-bound in linear space.",
    ),
    _options.number(
        "--beam", 1, f"The beam's width.  [default: {BEAM}; 1 if learned from links]", most=10**6
    ),
    _options.number(
        "--steps", 0, f"The depth-first budget, in steps a word.  [default: {STEPS}]", UNLIMITED
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(0, 1e9),
        metavar="SECONDS",
        help="A depth-first budget for each sentence. Output may then vary between runs.",
    ),
)


def search_flags(command: _options.Command) -> _options.Command:
    """Gives a command `beam`, and `budget`, which is None unless the search is depth-first."""

    @wraps(command)
    def with_budget(search: str, steps: int | None, time_limit: float | None, **rest: Any) -> None:
        command(budget=_budget(search, rest["beam"], steps, time_limit), **rest)

    decorated: _options.Command = with_budget
    for flag in reversed(_FLAGS):
        decorated = flag(decorated)
    return decorated


def _budget(
    search: str, beam: int | None, steps: int | None, seconds: float | None
) -> Budget | None:
    if search == "beam":
        if steps is not None or seconds is not None:
            raise click.UsageError("--steps and --time-limit need --search depth-first.")
        return None
    if beam:
        raise click.UsageError("--search depth-first has no --beam. Give --steps or --time-limit.")
    if seconds is None:
        return Budget(STEPS if steps is None else steps)
    if math.isnan(seconds):
        raise click.UsageError("--time-limit must be a number of seconds.")
    return Budget(UNLIMITED if steps is None else steps, seconds)
