"""Stages as plain make rules.

The rules are written anew on every run, so a Makefile from `treemt init` gets the stages of later
releases too. No rule names a user's file, whose name make might misread. Instead each stage
depends on a note of its command and of its inputs' sizes and times, rewritten when they change.
"""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.usage import HEADER, USAGE
from treemt.core.storage.output import output_file

Arguments = list[str | Path]
_UNSPEAKABLE = re.compile(r"[%=;*?\[|\\\t\n]")  # no escape makes these part of a target's name


@dataclass(frozen=True)
class Stage:
    name: str
    arguments: Arguments  # of treemt
    outputs: list[Path]  # make goes by the time of the first
    after: tuple[Path, ...] = ()  # prerequisites that are not among the arguments
    parallel: bool = True  # it takes --jobs
    printed: bool = False  # the output is what it prints


def flag_of(name: str, value: str | Path) -> Arguments:
    return [name, value] if value else []


def write_rules(stages: Sequence[Stage], work: Path, jobs: str) -> str:
    """Returns the name of the file of rules, as make spells it."""
    if found := _UNSPEAKABLE.search(str(work)):
        raise TreemtError(f"make cannot handle the {found[0]!r} in {work}. Choose another WORK.")
    made = {path for stage in stages for path in stage.outputs}
    rules = ["# Written by `treemt plan` on every run of make. Edit the Makefile, not this."]
    usage = work / "usage"
    rules.append("USAGE := " + str(usage.absolute()).replace("$", "$$").replace("#", "\\#"))
    for stage in stages:
        inputs = [x for x in (*stage.arguments, *stage.after) if isinstance(x, Path)]
        command, note = shlex.join(map(str, stage.arguments)), work / "flags" / stage.name
        _update(note, [command, *(_stamp(path) for path in inputs if path not in made)])
        first, *others = stage.outputs
        command += f" --jobs {shlex.quote(jobs)}" if jobs and stage.parallel else ""
        recipe = [command]
        if stage.printed:
            whole, part = (shlex.quote(f"{first}{end}") for end in ("", ".part"))
            recipe = [f"{command} > {part}", f"@mv {part} {whole}"]
        needs = " ".join(_target(path) for path in (*inputs, note) if path in made or path == note)
        rules += ["", f"{_target(first)}: export {USAGE} = $(USAGE)/{stage.name}"]
        rules += [f"{_target(first)}: {needs}", "\t$(TREEMT) " + _recipe(*recipe)]
        for other in others:
            touch = _recipe(f"@touch -c {shlex.quote(str(other))}")
            rules.append(f"{_target(other)}: {_target(first)} ; {touch}")
    # Outputs appear whole or not at all, so make must not delete one after a signal.
    rules += ["", f".PRECIOUS: {' '.join(map(_target, sorted(made)))}"]
    score = stages[-1].outputs[0]
    *of_domains, _ = scores = [s.outputs[0] for s in stages if s.arguments[0] == "score"]
    ending = shlex.quote(f"The model is {work / 'model'}. On the test set:")
    rows = " ".join(shlex.quote(str(usage / stage.name)) for stage in stages)
    table = f"@printf '\\n%s\\n' '{HEADER}'", f"@cat {rows} 2> /dev/null || true"
    ending = _recipe(
        *table,
        f"@printf '\\n%s\\n' {ending}",
        f"@cat {shlex.quote(str(score))}",
        *map(_headline, of_domains),
    )
    _update(
        work / "stages.mk",
        [*rules, "", f"pipeline: {' '.join(map(_target, scores))}", f"\t{ending}"],
    )
    return _target(work / "stages.mk")


def _headline(score: Path) -> str:
    heading = shlex.quote(f"With --domain {score.parent.name}, on its own test set:")
    return f"@printf '\\n%s\\n' {heading}; head -n 2 {shlex.quote(str(score))}"


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} bytes, changed at {status.st_mtime_ns} ns: {path}"


def _target(path: Path) -> str:
    return re.sub(r"[ :#]", r"\\\g<0>", str(path)).replace("$", "$$")


def _recipe(*commands: str) -> str:
    return "\n\t".join(commands).replace("$", "$$")


def _update(path: Path, lines: Sequence[str]) -> None:
    data = "".join(line + "\n" for line in lines).encode(errors="surrogateescape")
    if not path.exists() or path.read_bytes() != data:
        with output_file(path) as file:
            file.write(data)
