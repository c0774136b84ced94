"""`treemt.build`, whose texts may be sentences in memory as well as files."""

import logging
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from treemt.config import unknown_key
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.output import output_file
from treemt.model.config_file import read_settings, settings_text
from treemt.training.pipeline.naming import PARTS, ROLES, as_keyword, file_variable, values_of
from treemt.training.pipeline.runner import locked_work, run_plans
from treemt.training.pipeline.stages import plan_build
from treemt.training.pipeline.summary import summary
from treemt.training.pipeline.variables import read_variables

_KEYWORDS = (
    *(file_variable(part, role).lower() for part in PARTS[1:] for role in ROLES[:-1]),
    *("trees", "annotations", "align", "domains", "monolingual", "dictionary", "lm"),
    *("source_language", "target_language", "tokenized", "encoding", "unescape", "config"),
    *("grammar", "aligner", "parser", "student", "treebank", "preorder", "roles", "zero_subjects"),
    *("source_lexicon", "target_lexicon", "seed", "train_seed", "share"),
    *("clean", "extract", "both", "final", "with_corrections", "jobs", "scheduler"),
)


def build_model(sources: Any, targets: Any, work: Path, options: Mapping[str, Any]) -> Path:
    """Returns the model's folder. Without `targets`, `sources` names corpus files or folders."""
    for key in options.keys() - set(_KEYWORDS):
        raise TypeError(f"build() got an {unknown_key(key, 'keyword', _KEYWORDS)}")
    texts = {"corpus": sources} if targets is None else {"source": sources, "target": targets}
    given = {name: _listed(value) for name, value in (texts | dict(options)).items()}
    if not any(given.get(name) for name in (*texts, "domains")):
        raise TreemtError("There is no text to train on. Give sentences, files or a folder.")
    with locked_work(work, as_keyword):
        for part in PARTS:
            given |= _sentences_as_files(given, part, work / "given")
        if isinstance(tables := given.get("config"), Mapping):
            given["config"] = _settings_as_file(tables, work / "given")
        domains = given.pop("domains", None) or {}
        variables = read_variables(values_of(given | {"out": work}, domains.items()), as_keyword)
        plans = plan_build(variables)
        outcomes = run_plans(plans, variables)
        logging.getLogger("treemt").info(summary(plans, outcomes))
    return plans[0].model


def _settings_as_file(tables: Mapping[str, Any], folder: Path) -> Path:
    sections = {name: table for name, table in read_settings(tables).items() if name != "version"}
    with output_file(path := folder / "config.toml") as file:
        file.write(settings_text(sections, "Written by treemt.build.").encode())
    return path


def _listed(value: Any) -> Any:
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return [*value] if is_sequence else value


def _sentences_as_files(given: Mapping[str, Any], part: str, folder: Path) -> dict[str, Path]:
    """Writes the sides of a part that are lists of sentences. Returns their files, by option."""
    variables = {side: file_variable(part, side) for side in ("source", "target")}
    texts = {
        side: value
        for side, variable in variables.items()
        if isinstance(value := given.get(variable.lower()), list)
        and not any(isinstance(item, os.PathLike) for item in value)
    }
    if len({*map(len, texts.values())}) > 1:
        raise TreemtError(
            f"There are {len(texts['source']):,} sources and {len(texts['target']):,} targets in"
            f" the {part} set. Give each sentence its translation."
        )
    files = {}
    for side, sentences in texts.items():
        files[variables[side].lower()] = path = folder / f"{part}.{side}"
        name = as_keyword(variables[side]).strip("`")
        _write(sentences, path, f"[{name}]", given.get("encoding") or "utf-8")
    return files


def _write(sentences: list[Any], path: Path, name: str, encoding: str) -> None:
    """In the `encoding` of the user's files, since the stages read all texts alike."""
    for number, sentence in enumerate(sentences, 1):
        if not isinstance(sentence, str):
            raise InputError(name, number, f"{sentence!r:.40} is not a string. Give raw sentences.")
    text = "".join(re.sub(r"[\r\n]+", " ", x.rstrip("\r\n")) + "\n" for x in sentences)
    try:
        data = text.encode(encoding)
    except LookupError:
        raise TreemtError(f"The encoding {encoding} is unknown. Try one such as cp1252.") from None
    except UnicodeEncodeError as error:
        message = f"{text[error.start]!r} cannot be written in {encoding}. Replace it."
        raise InputError(name, text.count("\n", 0, error.start) + 1, message) from None
    with output_file(path) as file:
        file.write(data)
