"""The options that name corpora as their owner has them."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import wraps
from itertools import chain
from typing import Any

import click

from treemt.cli import _options
from treemt.core.runtime.errors import InputError
from treemt.data.corpus.corpus_file import FORMATS
from treemt.data.corpus.document_files import RunningText, paired_files
from treemt.data.corpus.rows import read_corpora
from treemt.data.formats.units import DOUBTFUL, Languages

SHOWN = 10  # places of doubtful pairs
SOURCE_HELP = "Text, a sentence a line; or a document, or a folder of them."
_CHOOSES = "Which language or column of --corpus is the {}."


def pairs(command: _options.Command) -> _options.Command:
    """Passes on `corpora`, each with its files by role, and `languages`."""
    command = _options.file_option("--align", "Word links, a line for each pair.")(command)
    trees = _options.file_option("--trees", "Source trees, beside the text or in its place.")
    return _texts(trees(_options.annotations(command)))


def text_pairs(command: _options.Command) -> _options.Command:
    """Passes on `pairs`, each with its file and line. Those that lack a side are left out."""

    @_texts
    @wraps(command)
    def gathered(
        corpora: list[dict[str, str]], languages: Languages, encoding: str | None, **values: Any
    ) -> Any:
        given, found = read_corpora(corpora, languages, encoding), []
        left_out = defaultdict[str, list[str]](list)  # the places, by reason
        for line, source, target, _, reason, file in given.rows:
            if source and source.strip() and target.strip() and not reason:
                found.append((file or given.name, line, source, target))
            elif source or target:
                left_out[reason or "untranslated"].append(f"{file or given.name}:{line}")
        for reason, places in left_out.items():
            shown = f" ({', '.join(places[:SHOWN])})" if reason == DOUBTFUL else ""
            message = f"left out {len(places):,} of the pairs: {reason}{shown}"
            logging.getLogger("treemt").warning(message)
        if not found:
            raise InputError(given.name, None, "there is no pair with both sides. Check the files.")
        return command(pairs=found, **values)

    return gathered


def _texts(command: _options.Command) -> _options.Command:
    @_options.file_option(
        "--corpus", f"Both sides in one file: {FORMATS}. Repeatable.", multiple=True
    )
    @click.option("--source", metavar="PATH", multiple=True, help=SOURCE_HELP + " Repeatable.")
    @click.option("--target", metavar="PATH", multiple=True, help="Its translation.")
    @click.option(
        "--align-sentences",
        is_flag=True,
        help="Those two are running text, not in step line by line.",
    )
    @click.option("--source-language", metavar="CODE", help=_CHOOSES.format("source"))
    @click.option("--target-language", metavar="CODE", help=_CHOOSES.format("target"))
    @_options.encoding
    @wraps(command)
    def gathered(source_language: str | None, target_language: str | None, **values: Any) -> Any:
        beside = {
            x: path for x in ("trees", "annotations", "align") if (path := values.pop(x, None))
        }
        corpora = _corpora(values.pop("corpus"), values.pop("source"), values.pop("target"), beside)
        if values.pop("align_sentences"):
            corpora = [
                x | {"source": RunningText(x["source"])} if "source" in x else x for x in corpora
            ]
        languages = Languages(source_language or "", target_language or "")
        return command(corpora=corpora, languages=languages, **values)

    return gathered


def _corpora(
    files: Sequence[str], sources: Sequence[str], targets: Sequence[str], beside: dict[str, str]
) -> list[dict[str, str]]:
    """The files of each corpus by role. `beside` has any trees and links, which need just one."""
    if "trees" in beside and not files and not sources:
        texts = [{"target": target} for target in targets]
    elif len(sources) == len(targets):
        paired = chain.from_iterable(map(paired_files, sources, targets))
        texts = [{"source": source, "target": target} for source, target in paired]
    elif files and not (sources and targets):
        raise click.UsageError("Give either --corpus, or --source and --target.")
    else:
        raise click.UsageError("Give --corpus, or both a source and --target, as many of each.")
    corpora = [*({"corpus": path} for path in files), *texts]
    if not corpora:
        raise click.UsageError("Give --corpus, or both a source and --target.")
    if beside and len(corpora) > 1:
        raise click.UsageError(f"--{next(iter(beside))} goes with one corpus. Give only one.")
    return [corpus | beside for corpus in corpora]
