"""WORK/stages.mk, the rules that `make pipeline` includes. Each of them calls the runner.

The rules are written anew on every run of make, so a Makefile from `treemt init` gets the stages of
later releases too. No file is a prerequisite: make 3.81 misreads a name with a colon there.
"""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file
from treemt.training.pipeline.plan import Plan
from treemt.training.pipeline.runner import command_line

_UNSPEAKABLE = re.compile(r"[%=;*?\[|\\\t\n]")  # no escape makes these part of a target's name


def check_work(work: Path) -> None:
    """Refuses a folder whose files make could not name."""
    if found := _UNSPEAKABLE.search(str(work)):
        raise TreemtError(f"make cannot handle the {found[0]!r} in {work}. Choose another WORK.")


def write_rules(plans: Sequence[Plan], assignments: Sequence[str]) -> str:
    """Returns the name of the file of rules, as make spells it. `assignments` are NAME=VALUE."""
    given = shlex.join(text for text in assignments if text.partition("=")[2].strip())
    lines = [
        "# Written by `treemt plan` on every run of make. Edit the Makefile, not this.",
        "define RUN_STAGES",
        f"$(TREEMT) plan {given.replace('$', '$$')} --run",
        "endef",
        "",
        ".PHONY: pipeline ask-the-runner",
        "ask-the-runner:",
        "pipeline:",
        "\t@$(RUN_STAGES)",
    ]
    for plan in plans:
        for stage in plan.stages:
            targets = " ".join(map(_target, stage.outputs))
            lines += [
                "",
                "# " + command_line(stage).replace("\n", " "),
                f"{targets}: ask-the-runner",
                f"\t@$(RUN_STAGES) --until {plan.prefix}{stage.name}",
                # Outputs appear whole or not at all, so make must not delete one after a signal.
                f".PRECIOUS: {targets}",
            ]
    path = plans[0].work / "stages.mk"
    with output_file(path) as file:
        file.write("".join(line + "\n" for line in lines).encode(errors="surrogateescape"))
    return _target(path)


def _target(path: Path) -> str:
    return re.sub(r"[ :#]", r"\\\g<0>", str(path)).replace("$", "$$")
