"""From corpus files to an extraction folder, a shard at a time."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

from treemt.components.rules.extraction import LabeledCorpus, ShardSize, write_extraction
from treemt.components.rules.fragments import rule_fragments
from treemt.components.rules.frontier import frontier_set
from treemt.components.rules.masking import mask_protected
from treemt.config import (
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
from treemt.data.corpus.reading import map_named
from treemt.data.corpus.survey import Survey
from treemt.data.formats.lines import ReadOptions
from treemt.data.syntax.binarize import binarize, prepare
from treemt.data.syntax.treebank import Corpus, Treebank


def label(corpus: Corpus, binarization: str) -> LabeledCorpus:
    """Prepares the trees and finds their frontier sets."""
    corpus = replace(corpus, trees=prepare(corpus.trees, binarization))
    return LabeledCorpus(corpus, frontier_set(corpus))


def binarization_of(settings: ExtractSettings) -> str:
    """How source trees are binarised: as set for tree labelling, and otherwise not at all."""
    return settings.binarize if settings.grammar == TREE_LABELING else "none"


def extract_shard(settings: ExtractSettings, corpus: Corpus) -> tuple[dict[str, Array], ShardSize]:
    """Labels one shard, and returns its arrays and its size.

    Only the arrays to store leave the worker, and not what is cached beside them.
    """
    syntax = None
    if (kind := settings.grammar) != TREE_LABELING:
        if kind in (SAMT, STRING_TO_TREE):
            syntax = binarize(corpus.trees, settings.binarize if kind != SAMT else "none")
        text = Ragged(corpus.trees.word_offsets, corpus.trees.word)
        flat = replace(corpus, trees=Treebank.flat(text, corpus.trees.symbols))
        corpus = corpus.swapped() if settings.target_trees else flat
    shard = label(mask_protected(corpus) if settings.protect else corpus, binarization_of(settings))
    shard = replace(shard, syntax=syntax)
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
) -> None:
    """Writes the extraction folder `out` for an aligned corpus.

    With `settings.target_trees`, the `files` are those of the other direction.
    """
    _check(files, settings)
    survey = Survey()
    shards = map_named(partial(extract_shard, settings), files, options, compute, survey)
    parses = settings.grammar == TREE_LABELING

    def text() -> TextSettings:
        return TextSettings(*survey.parser) if parses and survey.parser else TextSettings()

    sizes = write_extraction(out, shards, settings, text)
    minimal = sum(size.minimal_rules for size in sizes)
    composed = sum(size.rules for size in sizes) - minimal
    pairs = sum(size.pairs for size in sizes)
    held = f"hold {minimal:,} minimal and {composed:,} composed rules"
    logging.getLogger("treemt").info(f"{pairs:,} pairs {held if parses else 'are read'}")


def _check(files: CorpusFiles, settings: ExtractSettings) -> None:
    kind = settings.grammar
    if kind == STRING_TO_TREE and not settings.target_trees:
        raise TreemtError(f"{kind} needs --source and --target-trees, the target's parses.")
    if kind == TREE_LABELING and (files.is_text or settings.target_trees):
        raise TreemtError("Tree labeling needs --trees of the source. Or choose a --grammar.")
    if kind == SAMT and files.is_text:
        raise TreemtError(f"{kind} takes its labels from --trees or --target-trees. Give one.")
