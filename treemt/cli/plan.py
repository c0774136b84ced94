"""`treemt plan`"""

import os
import sys

import click

from treemt.cli import _options
from treemt.training.pipeline.rules import write_rules
from treemt.training.pipeline.stages import plan_stages
from treemt.training.pipeline.variables import read_variables


@click.command(epilog=_options.example("treemt plan SOURCE=all.en TARGET=all.de WORK=en-de"))
@click.argument("assignments", metavar="[NAME=VALUE]...", nargs=-1)
def command(assignments: tuple[str, ...]) -> None:
    """Write the stages of `make pipeline` to WORK/stages.mk, and print that name.

    make calls this itself, with its variables.
    """
    for assignment in assignments:
        if "=" not in assignment:
            raise click.UsageError(f"Expected NAME=VALUE, but found {assignment!r}.")
    given = read_variables(dict(assignment.split("=", 1) for assignment in assignments))
    name = write_rules(plan_stages(given), given.work, given.jobs)
    sys.stdout.buffer.write(os.fsencode(name) + b"\n")
