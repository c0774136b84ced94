"""The options of `clean` and `split` that name a corpus as its owner has it."""

from functools import wraps
from typing import Any

import click

from treemt.cli import _options
from treemt.corpus.rows import ROLES
from treemt.formats.corpus_file import FORMATS
from treemt.formats.units import Languages

_CHOOSES = "Which language or column of --corpus is the {}."


def pairs(command: _options.Command) -> _options.Command:
    """Passes on `files`, by role, and `languages`."""

    @_options.file_option("--corpus", f"Both sides in one file: {FORMATS}.")
    @_options.file_option("--source", "Or source text, a sentence a line.")
    @_options.file_option("--target", "And its translations, one a line.")
    @_options.file_option("--trees", "Source trees, beside the text or in its place.")
    @_options.annotations
    @_options.file_option("--align", "Word links, a line for each pair.")
    @click.option("--source-language", metavar="CODE", help=_CHOOSES.format("source"))
    @click.option("--target-language", metavar="CODE", help=_CHOOSES.format("target"))
    @_options.encoding
    @wraps(command)
    def gathered(source_language: str | None, target_language: str | None, **values: Any) -> Any:
        files = {role: path for role in ("corpus", *ROLES) if (path := values.pop(role))}
        if "corpus" in files:
            if files.keys() & {"source", "target"}:
                raise click.UsageError("Give either --corpus, or --source and --target.")
        elif "target" not in files or not files.keys() & {"source", "trees"}:
            raise click.UsageError("Give --corpus, or --target with --source or --trees.")
        languages = Languages(source_language or "", target_language or "")
        return command(files=files, languages=languages, **values)

    return gathered
