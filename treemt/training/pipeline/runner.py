"""Runs the stale stages of a build, each in a process of its own.

A stage's record is removed before it runs and written after, and its outputs appear whole or not
at all. So wherever a build is killed, the same command goes on from there.
"""

import logging
import os
import shlex
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from treemt.core.runtime.child import run_child
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.filesystem import locked
from treemt.core.storage.output import output_file
from treemt.training.pipeline.naming import Naming
from treemt.training.pipeline.plan import Plan, Stage
from treemt.training.pipeline.records import (
    Record,
    digest_of,
    has_outputs,
    outputs_digest,
    read_records,
    write_records,
)
from treemt.training.pipeline.sharing import take_over
from treemt.training.pipeline.variables import Variables

ON_A_CLUSTER = ("extract", "train", "decode")  # the commands that take --scheduler
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Outcome:
    stage: str
    record: Record
    has_run: bool  # or else it was up to date


@contextmanager
def locked_work(work: Path, naming: Naming) -> Iterator[None]:
    """Makes the folder `work`, and keeps every other build out of it during the block."""
    another = f"choose another {naming('WORK')}"
    try:
        work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"Cannot make the folder {work} ({error.strerror}), so {another}."
        raise TreemtError(message) from None
    if not os.access(work, os.W_OK):
        raise TreemtError(f"{work} is read-only, so {another}.")
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(work.resolve() / "build"))
        except TreemtError:
            message = f"Another build is running in {work}. Wait for it to end, or {another}."
            raise TreemtError(message) from None
        yield


def run_plans(
    plans: Sequence[Plan], given: Variables, until: str = "", on_terminal: bool = False
) -> list[Outcome]:
    """Brings the stages up to date in their order: all of them, or those as far as `until`.

    The caller has locked the first plan's folder. For `on_terminal`, see `run_child`.
    """
    names = [plan.prefix + stage.name for plan in plans for stage in plan.stages]
    if until and until not in names:
        raise TreemtError(f"This build has no stage {until}. It has {', '.join(names)}.")
    total = names.index(until) + 1 if until else len(names)
    outcomes: list[Outcome] = []
    with ExitStack() as stack:
        for plan in plans[1:]:
            stack.enter_context(locked_work(plan.work, given.naming))
        for plan in plans:
            folder = _WorkFolder(plan, given, on_terminal)
            for stage in plan.stages[: total - len(outcomes)]:
                outcomes.append(folder.update(stage, f"stage {len(outcomes) + 1} of {total}"))
    return outcomes


class _WorkFolder:
    def __init__(self, plan: Plan, given: Variables, on_terminal: bool) -> None:
        self.plan, self.given, self.on_terminal = plan, given, on_terminal
        # This plan may overwrite the outputs of stages that it lacks, so their records must go.
        names = {stage.name for stage in plan.stages}
        self.records = {k: record for k, record in read_records(plan.work).items() if k in names}
        for path, text in plan.settings.items():
            with output_file(path) as file:
                file.write(text.encode())

    def update(self, stage: Stage, position: str) -> Outcome:
        name, digest = self.plan.prefix + stage.name, digest_of(stage, self.plan.work)
        record = self.records.get(stage.name)
        is_stale = not (record and record.digest == digest and has_outputs(stage))
        if is_stale:
            self.records.pop(stage.name, None)
            write_records(self.plan.work, self.records)
            shared = self.given.share and take_over(stage, digest, self.plan.work, self.given.share)
            action = f"taken from {shared[0]}" if shared else command_line(stage)
            log.info(f"{position}, {name}: {action}")
            is_stale = not shared
            try:
                self.records[stage.name] = shared[1] if shared else self._run(stage, digest)
            except TreemtError as error:
                raise TreemtError(
                    f"{error}\nThe build stopped at the stage {name}, and goes on from there when"
                    " it is run again."
                ) from None
            write_records(self.plan.work, self.records)
        else:
            log.info(f"{position}, {name}: up to date")
        if stage.then:
            stage.then()
        return Outcome(name, self.records[stage.name], has_run=is_stale)

    def _run(self, stage: Stage, digest: str) -> Record:
        flags = ["--jobs", self.given.jobs] if self.given.jobs and stage.parallel else []
        if self.given.scheduler and stage.arguments[0] in ON_A_CLUSTER:
            flags += ["--scheduler", self.given.scheduler]
        start = time.perf_counter()
        with output_file(stage.outputs[0]) if stage.printed else nullcontext() as output:
            megabytes = run_child([*_words(stage), *flags], output, self.on_terminal)
        seconds = round(time.perf_counter() - start, 2)
        return Record(digest, seconds, round(megabytes), outputs_digest(stage.outputs))


def command_line(stage: Stage) -> str:
    """The stage as one would type it in a shell."""
    command = shlex.join(["treemt", *_words(stage)])
    return f"{command} > {shlex.quote(str(stage.outputs[0]))}" if stage.printed else command


def _words(stage: Stage) -> list[str]:
    """A path that starts with a hyphen must not look like an option."""
    return [
        os.path.join(".", x) if isinstance(x, Path) and str(x).startswith("-") else str(x)
        for x in stage.arguments
    ]
