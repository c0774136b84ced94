"""`treemt plan`"""

import logging
import os
import sys

import click

from treemt.cli import _options
from treemt.cli.build import run_and_report
from treemt.training.pipeline.makefile import check_work, write_rules
from treemt.training.pipeline.runner import locked_work
from treemt.training.pipeline.stages import plan_build
from treemt.training.pipeline.variables import read_variables


@click.command(epilog=_options.example("treemt plan SOURCE=all.en TARGET=all.de WORK=en-de"))
@click.argument("assignments", metavar="[NAME=VALUE]...", nargs=-1)
@click.option("--run", is_flag=True, help="Run the stages, as the rules in that file do.")
@click.option("--until", metavar="STAGE", default="", help="With --run, stop after this stage.")
def command(assignments: tuple[str, ...], run: bool, until: str) -> None:
    """Write the stages of `make pipeline` to WORK/stages.mk, and print that name.

    make calls this itself, with its variables. Without make, use `treemt build`.
    """
    for assignment in assignments:
        if "=" not in assignment:
            raise click.UsageError(f"Expected NAME=VALUE, but found {assignment!r}.")
    if until and not run:
        raise click.UsageError("--until needs --run.")
    log = logging.getLogger("treemt")
    if run:
        log.setLevel(logging.ERROR)  # make has just shown the messages of planning
    values = dict(assignment.split("=", 1) for assignment in assignments)
    given = read_variables({**values, "FINAL": values.get("FINAL") or "no"})
    check_work(given.work)
    with locked_work(given.work, given.naming):
        plans = plan_build(given)
        log.setLevel(logging.INFO)
        if run:
            run_and_report(plans, given, until)
        else:
            sys.stdout.buffer.write(os.fsencode(write_rules(plans, assignments)) + b"\n")
