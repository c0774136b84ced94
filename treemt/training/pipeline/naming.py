"""The three spellings of a build's options: make's variables, flags, and Python's keywords.

The pipeline knows an option by its variable. A message names it as the user did.
"""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

PARTS = ("train", "dev", "test")
ROLES = ("corpus", "source", "target", "trees", "annotations", "align")

Values = Mapping[str, str | Sequence[str]]  # by variable; a list names several files


class Naming(Protocol):
    def __call__(self, variable: str, value: str = "") -> str:
        """How the user writes this option, with the value if one is given."""


def as_variable(variable: str, value: str = "") -> str:
    return f"{variable}={value}" if value else variable


def as_flag(variable: str, value: str = "") -> str:
    domain, _, variable = variable.rpartition(".")
    name = _option(variable).replace("_", "-")
    if domain:
        return f"--domain {domain}.{name}={value or 'FILE'}"
    if value == "no":
        return f"--no-{name}"
    return f"--{name} {value}".strip().replace("--domains", "--domain")


def as_keyword(variable: str, value: str = "") -> str:
    domain, _, variable = variable.rpartition(".")
    if domain:
        return f"domains['{domain}.{_option(variable)}']"
    name = {"SOURCE": "sources", "TARGET": "targets"}.get(variable) or _option(variable)
    if not value:
        return f"`{name}`"
    return f"{name}={False if value == 'no' else value!r}"


def file_variable(part: str, role: str, domain: str = "") -> str:
    """The variable that names a file, such as SOURCE, DEV_TARGET or ui.TEST_CORPUS."""
    name = (role if part == "train" else f"{part}_{role}").upper()
    return f"{domain}.{name}" if domain else name


def values_of(options: Mapping[str, Any], domains: Iterable[tuple[str, Any]]) -> Values:
    """The variables that stand for some flags or keywords, which are None if not given.

    A key of `domains` is a domain's name for its corpus, or one such as `ui.dev-source`.
    """
    given = {name: value for name, value in options.items() if value is not None}
    read = ["--encoding", given.pop("encoding")] if "encoding" in given else []
    read += ["--unescape"] if given.pop("unescape", False) else []
    values: dict[str, str | list[str]] = {"READ": shlex.join(read)}
    for name, value in given.items():
        is_answer = isinstance(value, bool)
        values["WORK" if name == "out" else name.upper()] = (
            ("yes" if value else "no") if is_answer else _strings(value)
        )
    file_variables = {file_variable(part, role) for part in PARTS for role in ROLES}
    names = []
    for key, paths in domains:
        name, _, ending = key.rpartition(".")
        variable = ending.replace("-", "_").upper()
        if not name or variable not in file_variables:
            name, variable = key, "CORPUS"
        names.append(name)
        values[f"{name}.{variable}"] = [*values.get(f"{name}.{variable}", ()), *_strings(paths)]
    return {**values, "DOMAINS": [*dict.fromkeys(names)]}


def _option(variable: str) -> str:
    return "out" if variable == "WORK" else variable.lower()


def _strings(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple) else [value]
    return [os.fspath(item) if isinstance(item, os.PathLike) else str(item) for item in items]
