"""`treemt grammar`"""

import logging
import os
from dataclasses import replace
from typing import Any

import click

from treemt.cli import _options
from treemt.components.rules.grammars.programs import LIMITS, Settings
from treemt.components.rules.grammars.table import scored_table, store_shards
from treemt.core.runtime.cluster import Compute
from treemt.core.storage.output import output_file
from treemt.core.storage.tasks import Step, temporary_task_cache
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import read_shards
from treemt.data.formats.bracket_spelling import bracket_spellings
from treemt.data.formats.escapes import PENN_SPELLINGS
from treemt.data.formats.lines import ReadOptions

_LIMIT_NAMES = sorted({name for limits in LIMITS.values() for name in limits})


def _limit(name: str, least: int, help: str) -> Any:
    defaults = ", ".join(f"{kind} {some[name]}" for kind, some in LIMITS.items() if name in some)
    return _options.number(_flag(name), least, f"{help}  [default: {defaults}]", most=30)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@click.command(
    epilog=_options.example(
        "treemt grammar --kind phrase --source a.en --target a.de --align a.links --out table.gz",
        "treemt grammar --kind ghkm --format travatar --trees a.tree --target a.de --align a.links",
    )
)
@click.option("--kind", type=click.Choice(list(LIMITS)), default="ghkm", help="Of grammar.")
@_options.corpus_or_text
@click.option(
    "--format", "form", type=click.Choice(["moses", "travatar"]), default="moses", help="Of table."
)
@click.option(
    "--brackets",
    type=click.Choice(["plain", "penn"]),
    help="In Travatar's source words: [ or -LSB-, and so on.  [default: as in the trees]",
)
@click.option(
    "--direction",
    type=click.Choice(["tree-to-string", "string-to-tree"]),
    default="tree-to-string",
    help="string-to-tree translates from the language of --target into that of the trees.",
)
@_options.binarize(help="How to split wide nodes.  [default: ghkm right, samt none]")
@click.option("--minimal", is_flag=True, help="The same as --max-rules 1.")
@_limit("max_rules", 1, "Minimal rules in a composed rule.")
@_limit("max_length", 1, "Words on either side of a phrase pair.")
@_limit("max_symbols", 1, "Source words and variables in a rule.")
@_limit("max_variables", 0, "Variables in a rule.")
@click.option("--tight", is_flag=True, default=None, help="No unaligned word at a phrase's edge.")
@_options.number("--max-scope", 0, "Leave out rules of higher scope. 3 parses in cubic time.")
@_options.number("--top", 1, "Keep only so many rules for each source side, the commonest.")
@_options.jobs
@_options.out_file
def command(
    files: CorpusFiles,
    options: ReadOptions,
    minimal: bool,
    brackets: str | None,
    jobs: int,
    out: str,
    **flags: Any,
) -> None:
    """Write a scored rule table for Moses or Travatar."""
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {"max_rules": 1} if minimal else {}
    settings = Settings(**{**LIMITS[flags["kind"]], **given})
    kind = settings.kind
    for name in _LIMIT_NAMES:
        if name in given and name not in LIMITS[kind]:
            flag = "--minimal" if minimal and name == "max_rules" else _flag(name)
            raise click.UsageError(f"{flag} does not apply to --kind {kind}.")
    if files.is_text and "binarize" in LIMITS[kind]:
        raise click.UsageError(f"--kind {kind} needs --trees.")
    if settings.form == "travatar" and (kind, settings.direction) != ("ghkm", "tree-to-string"):
        raise click.UsageError("--format travatar is only for tree-to-string GHKM rules.")
    if brackets and settings.form != "travatar":
        raise click.UsageError("--brackets is only for --format travatar.")
    with output_file(out) as file, temporary_task_cache(out, compute := Compute(jobs)) as tasks:
        shards = store_shards(tasks, read_shards(files, options, compute))
        if brackets == "penn":
            settings = replace(settings, brackets=PENN_SPELLINGS)
        elif brackets is None and settings.form == "travatar":
            settings = replace(settings, brackets=_as_in_the_trees(shards, files.trees, options))
        file.writelines(scored_table(tasks, shards, settings))


def _as_in_the_trees(shards: Step, path: str, options: ReadOptions) -> dict[str, str]:
    texts = (arrays["trees.symbols.text.values"].tobytes() for arrays in shards)
    present = {bracket for text in texts for bracket in PENN_SPELLINGS if bracket.encode() in text}
    if present and path != "-" and os.path.isfile(path):
        return bracket_spellings(path, options.encoding)
    if present - set("()"):
        logging.getLogger("treemt").warning(
            "the trees come from a pipe, so their spelling of brackets is unknown, and the table"
            " has [ ] { }. If the trees have -LSB- and its kin, give --brackets penn."
        )
    return {}
