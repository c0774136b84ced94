"""What the planning of a build hands to its runner."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Arguments = list[str | Path]
OUTPUT, SCORE = "test.out", "test.score"  # in WORK, and in the folder of a domain
EXAMPLES = 3  # translations that are shown with the score


@dataclass(frozen=True)
class Stage:
    """One command of treemt. A file or folder that it reads is a `Path`; all else is a string."""

    name: str
    arguments: Arguments
    outputs: list[Path]  # files; a stored folder is represented by its manifest
    also_reads: tuple[Path, ...] = ()  # inputs that are not among the arguments, and may be absent
    parallel: bool = True  # it takes --jobs
    printed: bool = False  # its first output is what it prints
    then: Callable[[], None] | None = None  # is called after it, even if it was up to date


@dataclass(frozen=True)
class Plan:
    """How to make one model."""

    work: Path
    stages: Sequence[Stage]  # in the order in which they run
    settings: Mapping[Path, str]  # files that the stages read, such as settings, with their text
    domains: Mapping[str, Path]  # the folder of each domain that has a test set of its own
    test_input: Arguments  # for `decode`; empty if the model translates plain text
    prefix: str = ""  # of its stages' names, where they are shown
    is_final: bool = False  # the model has learned from the dev set too

    @property
    def model(self) -> Path:
        return self.work / "model"


def flag_of(name: str, value: str | Path) -> Arguments:
    """An option with its value, or nothing if the value is empty."""
    return [name, value] if value else []
