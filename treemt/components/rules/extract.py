"""From corpus files to an extraction folder, a shard at a time."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from treemt.components.rules.extraction import LabeledCorpus, ShardSize, write_extraction
from treemt.components.rules.fragments import rule_fragments
from treemt.components.rules.frontier import frontier_set
from treemt.components.rules.grammars.occurrences import program_of
from treemt.components.rules.grammars.programs import FOREST, NODES, Program, parse_program
from treemt.components.rules.masking import mask_protected
from treemt.config import (
    HIERO,
    PHRASE,
    SAMT,
    STRING_TO_TREE,
    TREE_LABELING,
    ExtractSettings,
    TextSettings,
)
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, Ragged, to_arrays
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.parses import ParsedCorpus, read_parsed
from treemt.data.corpus.reading import map_named
from treemt.data.corpus.survey import Survey
from treemt.data.formats.lines import ReadOptions
from treemt.data.syntax.binarize import prepare
from treemt.data.syntax.treebank import Corpus, Treebank

LIMITS = ("minimal", "max_rules", "max_symbols", "max_variables", "max_length", "tight")
Shard = tuple[dict[str, Array], ShardSize]
log = logging.getLogger("treemt")


def label(corpus: Corpus, binarization: str) -> LabeledCorpus:
    """Prepares the trees and finds their frontier sets."""
    corpus = replace(corpus, trees=prepare(corpus.trees, binarization))
    return LabeledCorpus(corpus, frontier_set(corpus))


def binarization_of(settings: ExtractSettings) -> str:
    """How source trees are binarised: as set for tree labelling, and otherwise not at all."""
    return settings.binarize if settings.grammar == TREE_LABELING else "none"


def extract_shard(settings: ExtractSettings, corpus: Corpus) -> Shard:
    """Labels one shard, and returns its arrays and its size.

    Only the arrays to store leave the worker, and not what is cached beside them.
    """
    return _extract_parsed(settings, ParsedCorpus(corpus))


def _extract_parsed(settings: ExtractSettings, parsed: ParsedCorpus) -> Shard:
    corpus, syntax, target_syntax = parsed.corpus, None, None
    if (kind := settings.grammar) != TREE_LABELING:
        binarization = "none" if kind == SAMT and not settings.program else settings.binarize
        if _spanmaps_of_trees(settings):
            syntax = parsed.source_parses.binarized(binarization)
        if parsed.target_parses:
            target_syntax = parsed.target_parses.binarized(binarization)
        text = Ragged(corpus.trees.word_offsets, corpus.trees.word)
        flat = replace(corpus, trees=Treebank.flat(text, corpus.trees.symbols))
        corpus = corpus.swapped() if settings.target_trees else flat
    shard = label(mask_protected(corpus) if settings.protect else corpus, binarization_of(settings))
    shard = replace(shard, syntax=syntax, target_syntax=target_syntax)
    trees, frontier = shard.corpus.trees, shard.frontier
    rules = minimal = int(frontier.members.sum())
    if kind == TREE_LABELING and not settings.minimal:
        rules = len(rule_fragments(trees, frontier, settings)[0])
    words = len(corpus.target.values)
    return to_arrays(shard), ShardSize(len(corpus), len(trees.parent), words, minimal, rules)


def extract_files(
    files: CorpusFiles,
    out: str | Path,
    settings: ExtractSettings,
    options: ReadOptions,
    compute: Compute,
    target_trees: str | None = None,
) -> None:
    """Writes the extraction folder `out` for an aligned corpus.

    With `settings.target_trees`, the `files` are those of the other direction. Without it, the file
    `target_trees` may have the parses of `files.target`, for a program.
    """
    if settings.program:
        settings = _for_program(settings, files, has_both=bool(target_trees))
    else:
        _check(files, settings)
    survey = Survey()
    shards: Iterator[tuple[str, Shard]]
    if target_trees or (settings.program and FOREST in _spanmaps_of_trees(settings)):
        named = read_parsed(files, target_trees, options, compute)
        shards = ((name, _extract_parsed(settings, parsed)) for name, parsed in named)
    else:
        shards = map_named(partial(extract_shard, settings), files, options, compute, survey)
    parses = settings.grammar == TREE_LABELING

    def text() -> TextSettings:
        return TextSettings(*survey.parser) if parses and survey.parser else TextSettings()

    sizes = write_extraction(out, shards, settings, text)
    minimal = sum(size.minimal_rules for size in sizes)
    composed = sum(size.rules for size in sizes) - minimal
    pairs = sum(size.pairs for size in sizes)
    held = f"hold {minimal:,} minimal and {composed:,} composed rules"
    log.info(f"{pairs:,} pairs {held if parses else 'are read'}")


def _spanmaps_of_trees(settings: ExtractSettings) -> set[str]:
    """What the program of a grammar consults of the trees in `CorpusFiles.trees`."""
    program = program_of(settings)
    return program.target_spanmaps if settings.target_trees else program.source_spanmaps


def _for_program(settings: ExtractSettings, files: CorpusFiles, has_both: bool) -> ExtractSettings:
    """The settings, with a kind of grammar that can score and search the program's rules."""
    program, has_trees = parse_program(settings.program), not files.is_text
    program.check_trees(has_trees and not settings.target_trees, has_both or settings.target_trees)
    if (has_both or settings.target_trees) and not program.target_spanmaps:
        log.warning("the program consults no trees of the target, so only their words are used.")
    if ignored := [x for x in LIMITS if getattr(settings, x) != getattr(ExtractSettings(), x)]:
        log.warning(
            f"a program has its own restrictions, so these are ignored: {', '.join(ignored)}"
        )
    kinds = _kinds_for(program, has_both)
    if settings.grammar == TREE_LABELING:
        return replace(settings, grammar=kinds[0])
    if settings.grammar not in kinds:
        raise TreemtError(
            f"the program's rules make no {settings.grammar} grammar. Leave the grammar out, or"
            f" choose {' or '.join(kinds)}."
        )
    return settings


def _kinds_for(program: Program, has_both: bool) -> list[str]:
    """The kinds of grammar that a program's rules can make, the closest first."""
    has_target_fragments = program.primary_spans == NODES and program.target_primary
    fits = {
        PHRASE: program.makes_phrases,
        STRING_TO_TREE: has_target_fragments and not has_both,
        HIERO: True,
        SAMT: program.is_labeled,
    }
    return [kind for kind, does in fits.items() if does]


def _check(files: CorpusFiles, settings: ExtractSettings) -> None:
    kind = settings.grammar
    if kind == STRING_TO_TREE and not settings.target_trees:
        raise TreemtError(f"{kind} needs --source and --target-trees, the target's parses.")
    if kind == TREE_LABELING and (files.is_text or settings.target_trees):
        raise TreemtError("Tree labeling needs --trees of the source. Or choose a --grammar.")
    if kind == SAMT and files.is_text:
        raise TreemtError(f"{kind} takes its labels from --trees or --target-trees. Give one.")
