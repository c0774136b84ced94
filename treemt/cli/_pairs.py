"""The options of that name a corpus as its owner has it."""

import logging
from collections import Counter
from functools import wraps
from typing import Any

import click

from treemt.cli import _options
from treemt.core.runtime.errors import InputError
from treemt.data.corpus.rows import ROLES, read_rows
from treemt.data.formats.corpus_file import FORMATS
from treemt.data.formats.units import Languages

_CHOOSES = "Which language or column of --corpus is the {}."


def pairs(command: _options.Command) -> _options.Command:
    """Passes on `files`, by role, and `languages`."""
    command = _options.file_option("--align", "Word links, a line for each pair.")(command)
    trees = _options.file_option("--trees", "Source trees, beside the text or in its place.")
    return _texts(trees(_options.annotations(command)))


def text_pairs(command: _options.Command) -> _options.Command:
    """Passes on `pairs`, each with its file and line. Those that lack a side are left out."""

    @_texts
    @wraps(command)
    def gathered(
        files: dict[str, str], languages: Languages, encoding: str | None, **values: Any
    ) -> Any:
        given, found, left_out = read_rows(files, languages, encoding), [], Counter[str]()
        for line, source, target, _, reason in given.rows:
            if source and source.strip() and target.strip() and not reason:
                found.append((given.name, line, source, target))
            elif source or target:
                left_out[reason or "untranslated"] += 1
        for reason, count in left_out.items():
            logging.getLogger("treemt").warning(f"left out {count:,} of the pairs: {reason}")
        if not found:
            raise InputError(given.name, None, "there is no pair with both sides. Check the files.")
        return command(pairs=found, **values)

    return gathered


def _texts(command: _options.Command) -> _options.Command:
    @_options.file_option("--corpus", f"Both sides in one file: {FORMATS}.")
    @_options.file_option("--source", "Or source text, a sentence a line.")
    @_options.file_option("--target", "And its translations, one a line.")
    @click.option("--source-language", metavar="CODE", help=_CHOOSES.format("source"))
    @click.option("--target-language", metavar="CODE", help=_CHOOSES.format("target"))
    @_options.encoding
    @wraps(command)
    def gathered(source_language: str | None, target_language: str | None, **values: Any) -> Any:
        files = {role: path for role in ("corpus", *ROLES) if (path := values.pop(role, None))}
        if "corpus" in files:
            if files.keys() & {"source", "target"}:
                raise click.UsageError("Give either --corpus, or --source and --target.")
        elif "target" not in files or not files.keys() & {"source", "trees"}:
            raise click.UsageError("Give --corpus, or both a source and --target.")
        languages = Languages(source_language or "", target_language or "")
        return command(files=files, languages=languages, **values)

    return gathered
