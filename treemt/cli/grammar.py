"""`treemt grammar`"""

import logging
import os
from dataclasses import replace
from typing import Any

import click

from treemt.cli import _options, _programs
from treemt.components.rules.grammars.programs import FOREST, KINDS, NODES, Program
from treemt.components.rules.grammars.table import Settings, scored_table, store_shards
from treemt.core.runtime.cluster import Compute
from treemt.core.storage.output import output_file
from treemt.core.storage.tasks import Step, temporary_task_cache
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.parses import ParsedCorpus, read_parsed
from treemt.data.corpus.reading import read_shards
from treemt.data.formats.bracket_spelling import bracket_spellings
from treemt.data.formats.escapes import PENN_SPELLINGS
from treemt.data.formats.lines import ReadOptions
from treemt.model.config_file import load_config

_HIERO = ("max_length", "max_symbols", "max_variables", "tight")
# The flags that apply only to some kinds.
_FLAGS = {
    "ghkm": ("binarize", "max_rules", "max_symbols", "max_variables"),
    "phrase": ("max_length", "tight"),
    "hiero": _HIERO,
    "samt": (*_HIERO, "binarize"),
}


def _limit(name: str, least: int, help: str) -> Any:
    kinds = (kind for kind, flags in _FLAGS.items() if name in flags)
    defaults = ", ".join(f"{kind} {getattr(KINDS[kind], name)}" for kind in kinds)
    return _options.number(_flag(name), least, f"{help}  [default: {defaults}]", most=30)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@click.command(
    epilog=_options.example(
        "treemt grammar --kind phrase --source a.en --target a.de --align a.links --out table.gz",
        "treemt grammar --kind ghkm --format travatar --trees a.tree --target a.de --align a.links",
    )
)
@click.option("--kind", type=click.Choice(list(KINDS)), help="Of grammar.  [default: ghkm]")
@_programs.option
@click.option("--config", "config_path", metavar="FILE", help="Or the `program` of its [extract].")
@_options.corpus_or_text
@_options.file_option("--target-trees", "Parses of --target, for a program that consults them.")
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
@_options.binarize(help="How to split wide nodes.  [default: ghkm right, else none]")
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
    kind: str | None,
    program: str | None,
    config_path: str | None,
    target_trees: str | None,
    form: str,
    brackets: str | None,
    direction: str,
    minimal: bool,
    top: int | None,
    jobs: int,
    out: str,
    **flags: Any,
) -> None:
    """Write a scored rule table for Moses or Travatar."""
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {"max_rules": 1} if minimal else {}
    is_reversed = direction == "string-to-tree"
    if sum(choice is not None for choice in (kind, program, config_path)) > 1:
        raise click.UsageError("Give only one of --kind, --program and --config.")
    if program is None and config_path is None:
        kind = kind or "ghkm"
        _check_flags(kind, given, minimal, files)
        chosen = KINDS[kind].with_target_trees() if is_reversed else KINDS[kind]
    else:
        text = load_config(config_path).extract.program if program is None else program
        chosen = _programs.read_program(text, config_path)
    binarize = given.pop("binarize", "right" if kind == "ghkm" else "none")
    chosen = replace(chosen, **given)
    has_trees = [not files.is_text, bool(target_trees)]
    chosen.check_trees(*(has_trees[::-1] if is_reversed else has_trees))
    spanmaps = [chosen.source_spanmaps, chosen.target_spanmaps]
    of_trees, of_target_trees = spanmaps[::-1] if is_reversed else spanmaps
    if target_trees and not of_target_trees:
        raise click.UsageError("--target-trees is only for a program that consults them.")
    if binarize != "none" and not any(spanmaps):
        raise click.UsageError("--binarize is only for a program that consults trees.")
    if form == "travatar" and (is_reversed or not _is_tree_to_string(chosen)):
        raise click.UsageError("--format travatar is only for tree-to-string GHKM rules.")
    if brackets and form != "travatar":
        raise click.UsageError("--brackets is only for --format travatar.")
    if kind == "phrase" or (kind is None and chosen.makes_phrases):
        form = "phrases"
    settings = Settings(chosen, form, is_reversed, binarize, top)
    with output_file(out) as file, temporary_task_cache(out, compute := Compute(jobs)) as tasks:
        if target_trees or FOREST in of_trees:
            parsed = (some for _, some in read_parsed(files, target_trees, options, compute))
        else:
            parsed = (ParsedCorpus(some) for some in read_shards(files, options, compute))
        shards = store_shards(tasks, parsed)
        if brackets == "penn":
            settings = replace(settings, brackets=PENN_SPELLINGS)
        elif brackets is None and settings.form == "travatar":
            settings = replace(settings, brackets=_as_in_the_trees(shards, files.trees, options))
        file.writelines(scored_table(tasks, shards, settings))


def _check_flags(kind: str, given: dict[str, Any], minimal: bool, files: CorpusFiles) -> None:
    for name in sorted(given.keys() - {"max_scope", *_FLAGS[kind]}):
        flag = "--minimal" if minimal and name == "max_rules" else _flag(name)
        raise click.UsageError(f"{flag} does not apply to --kind {kind}.")
    if files.is_text and KINDS[kind].source_spanmaps:
        raise click.UsageError(f"--kind {kind} needs --trees.")


def _is_tree_to_string(program: Program) -> bool:
    """Whether each rule is a fragment of a source tree, with the one target side of GHKM."""
    has_fragments = program.primary_labels == NODES and not program.target_primary
    return has_fragments and program.narrowest and not program.secondary_labels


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
