"""The variables of `make pipeline`, checked. docs/pipeline.md says what each means."""

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from treemt.runtime.errors import TreemtError

PARTS = ("train", "dev", "test")
ROLES = ("source", "target", "trees", "annotations", "align")
DEFAULT_PARSER = "en_core_web_sm"

_SAMPLE = {"trees": "en.tree", "annotations": "en.conllu", "target": "de"}


@dataclass(frozen=True)
class Variables:
    files: dict[str, dict[str, str]]  # by part, then by role. A part with none is to be held out
    work: Path
    parser: str
    target_language: str
    tokenized: bool | None
    config: str
    lm: str
    jobs: str
    read: list[str]
    extract: list[str]


def read_variables(values: Mapping[str, str]) -> Variables:
    def value(name: str) -> str:
        return values.get(name, "").strip()

    files = {
        part: {role: _path(path) for role in ROLES if (path := value(_name(part, role)))}
        for part in PARTS
    }
    tokenized = value("TOKENIZED") or ("yes" if "align" in files["train"] else "")
    if not files["train"].keys() & {"source", "target", "trees"}:
        files, tokenized = _sample(Path(value("SAMPLE") or "sample")), "yes"
    for part, given in files.items():
        if given and not ("target" in given and given.keys() & {"source", "trees"}):
            raise TreemtError(
                f"The {part} set needs both sides: give {_name(part, 'source')} (or"
                f" {_name(part, 'trees')}) and {_name(part, 'target')}."
            )
    config, lm = _path(value("CONFIG")), _path(value("LM"))
    for path in [*(path for given in files.values() for path in given.values()), config, lm]:
        if path and not os.path.exists(path):
            raise TreemtError(f"There is no file {path}. Paths start from {Path.cwd()}")
    suffix = re.search(r"\.([a-z]{2})(\.gz)?(\.txt)?$", files["train"]["target"])
    return Variables(
        files,
        Path(_path(value("WORK")) or "work"),
        value("PARSER") or DEFAULT_PARSER,
        value("TARGET_LANGUAGE") or (suffix[1] if suffix else ""),
        tokenized not in ("no", "0", "false") if tokenized else None,
        config,
        lm,
        value("JOBS"),
        _flags("READ", value("READ")),
        _flags("EXTRACT", value("EXTRACT")),
    )


def _name(part: str, role: str) -> str:
    return (role if part == "train" else f"{part}_{role}").upper()


def _path(text: str) -> str:
    """Not every shell expands the ~ of NAME=~/file."""
    return os.path.expanduser(text)


def _flags(name: str, text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise TreemtError(f"{name} is not a list of flags: {error}. Pair its quotes.") from None


def _sample(folder: Path) -> dict[str, dict[str, str]]:
    files = {
        part: {role: str(folder / f"{part}.{suffix}") for role, suffix in _SAMPLE.items()}
        for part in PARTS
    }
    files["train"]["align"] = str(folder / "train.align")
    return files
