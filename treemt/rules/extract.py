"""From corpus files to an extraction folder, a shard at a time."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

from treemt.corpus.pairs import CorpusFiles
from treemt.corpus.reading import map_corpus
from treemt.corpus.survey import Survey
from treemt.formats.lines import ReadOptions
from treemt.rules.extraction import LabeledCorpus, ShardSize, write_extraction
from treemt.rules.fragments import rule_fragments
from treemt.rules.frontier import frontier_set
from treemt.rules.masking import mask_protected
from treemt.runtime.cluster import Compute
from treemt.settings.config import ExtractSettings, TextSettings
from treemt.storage.arrays import Array, to_arrays
from treemt.syntax.binarize import prepare
from treemt.syntax.treebank import Corpus


def label(corpus: Corpus, binarization: str) -> LabeledCorpus:
    """Prepares the trees and finds their frontier sets."""
    corpus = replace(corpus, trees=prepare(corpus.trees, binarization))
    return LabeledCorpus(corpus, frontier_set(corpus))


def extract_shard(settings: ExtractSettings, corpus: Corpus) -> tuple[dict[str, Array], ShardSize]:
    """Only the arrays to store, and not what is cached beside them, leave a worker."""
    shard = label(mask_protected(corpus) if settings.protect else corpus, settings.binarize)
    trees, frontier = shard.corpus.trees, shard.frontier
    minimal = int(frontier.members.sum())
    rules = minimal if settings.minimal else len(rule_fragments(trees, frontier, settings)[0])
    words = len(corpus.target.values)
    return to_arrays(shard), ShardSize(len(corpus), len(trees.parent), words, minimal, rules)


def extract_files(
    files: CorpusFiles,
    out: str | Path,
    settings: ExtractSettings,
    options: ReadOptions,
    compute: Compute,
) -> None:
    survey = Survey()
    shards = map_corpus(partial(extract_shard, settings), files, options, compute, survey)
    sizes = write_extraction(out, shards, settings, lambda: TextSettings(*survey.parser or ()))
    minimal = sum(size.minimal_rules for size in sizes)
    composed = sum(size.rules for size in sizes) - minimal
    pairs = sum(size.pairs for size in sizes)
    logging.getLogger("treemt").info(
        f"{pairs:,} pairs hold {minimal:,} minimal and {composed:,} composed rules"
    )
