"""From corpus files to an extraction folder, a shard at a time."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from treemt.cluster import Compute
from treemt.config import ExtractSettings
from treemt.errors import InputError
from treemt.extraction.fragments import rule_fragments
from treemt.extraction.frontier import frontier_set
from treemt.extraction.stored import LabeledCorpus, ShardSize, write_extraction
from treemt.formats.corpus import CorpusFiles, EmptyPair, PairRecord, parse_pair, read_pair_records
from treemt.formats.text import ReadOptions
from treemt.parallel import chunks
from treemt.progress import progress_bar
from treemt.syntax.binarize import prepare
from treemt.syntax.treebank import Corpus

SHARD_PAIRS = 1000  # fixed, so that the folder does not depend on the number of jobs
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class _Result:
    shard: tuple[LabeledCorpus, ShardSize] | None
    skipped: Counter[str]


def label(corpus: Corpus, binarization: str) -> LabeledCorpus:
    """Prepares the trees and finds their frontier sets."""
    corpus = replace(corpus, trees=prepare(corpus.trees, binarization))
    return LabeledCorpus(corpus, frontier_set(corpus))


def extract_files(
    files: CorpusFiles,
    out: str | Path,
    settings: ExtractSettings,
    options: ReadOptions,
    compute: Compute,
) -> None:
    skipped: Counter[str] = Counter()
    sizes: list[ShardSize] = []

    def shards() -> Iterator[tuple[LabeledCorpus, ShardSize]]:
        records = chunks(read_pair_records(files, options), SHARD_PAIRS)
        with progress_bar("extract", "pairs", None) as advance:
            for result in compute.map(partial(_extract_shard, settings), records):
                skipped.update(result.skipped)
                if result.shard:
                    sizes.append(result.shard[1])
                    advance(sizes[-1].pairs)
                    yield result.shard
        if not sizes:
            raise InputError(files.trees, None, "no pair has a tree, a translation and links.")

    write_extraction(out, shards(), settings)
    for kind, count in skipped.items():
        log.warning(f"skipped {count:,} of the pairs: {kind}")
    minimal = sum(size.minimal_rules for size in sizes)
    composed = sum(size.rules for size in sizes) - minimal
    pairs = sum(size.pairs for size in sizes)
    log.info(f"{pairs:,} pairs hold {minimal:,} minimal and {composed:,} composed rules")


def _extract_shard(settings: ExtractSettings, records: list[PairRecord]) -> _Result:
    pairs = []
    skipped: Counter[str] = Counter()
    for record in records:
        try:
            pairs.append(parse_pair(record))
        except EmptyPair as error:
            skipped[error.kind] += 1
    if not pairs:
        return _Result(None, skipped)
    shard = label(Corpus.of(pairs), settings.binarize)
    trees, frontier = shard.corpus.trees, shard.frontier
    minimal = int(frontier.members.sum())
    rules = minimal if settings.minimal else len(rule_fragments(trees, frontier, settings)[0])
    size = ShardSize(len(pairs), len(trees.parent), len(shard.corpus.target.values), minimal, rules)
    return _Result((shard, size), skipped)
