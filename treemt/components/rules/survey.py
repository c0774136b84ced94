"""The first pass over an extraction: its words, their links, and which signatures recur."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treemt.components.rules.extraction import Extraction, LabeledCorpus
from treemt.components.rules.lexicon import word_tally
from treemt.components.rules.mixture import CorpusCounts
from treemt.components.rules.sieve import Sieve, signature_tally
from treemt.components.rules.source import SourceProfile
from treemt.config import TREE_LABELING, Config
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import (
    Array,
    Counts,
    Ragged,
    find,
    from_arrays,
    offsets_of,
    to_arrays,
)
from treemt.core.storage.tally import Part, TaggedTotals, Totals, parts_for, tagged
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View

SECTION_NODES = 200_000  # a task reads about so many
PART_KEYS = 8_000_000  # of a tally


@dataclass(frozen=True)
class Survey:
    """The results of the first pass. It only refers to files, so is cheap to send to a worker."""

    extraction: Extraction
    fold_case: bool
    sections: list[list[int]]  # of shards
    words: Step
    totals: Step

    @property
    def source(self) -> SourceProfile:
        return self.words.record(SourceProfile, "source.")

    @property
    def target_words(self) -> Vocabulary:
        return self.words.record(Vocabulary, "target.")

    @property
    def links(self) -> Totals:
        return self.totals.record(Totals, "links.")

    @property
    def sieve(self) -> Sieve:
        return self.totals.record(Sieve, "sieve.")

    @property
    def corpora(self) -> int:
        return max(len(self.extraction.corpora), 1)

    def corpus_of(self, shards: list[int]) -> int:
        """The number of the corpus that a section's `shards` belong to."""
        return self.extraction.sizes[shards[0]].corpus

    @property
    def sections_by_corpus(self) -> list[list[int]]:
        corpora = [*map(self.corpus_of, self.sections)]
        return [[n for n, x in enumerate(corpora) if x == own] for own in range(self.corpora)]

    def apart(self, name: str, keys: Array, shards: list[int]) -> Arrays:
        """{name: the tally `keys`, tagged with the section's corpus}, or {} if there is only
        one."""
        return _apart(self.extraction, name, keys, shards)

    def corpus_counts(self, arrays: Arrays) -> CorpusCounts | None:
        """The per-corpus counts in the joined rule tables' `arrays`, or None for one corpus."""
        if self.corpora == 1:
            return None
        return CorpusCounts(
            from_arrays(Counts, arrays, "apart."), self.totals.record(TaggedTotals, "apart.")
        )

    def load(self, shards: list[int]) -> LabeledCorpus:
        """Loads shards as rules see them: as `as_written`, but caseless if `fold_case` is set."""
        return _folded(self.as_written(shards), self.fold_case)

    def as_written(self, shards: list[int]) -> LabeledCorpus:
        """Loads shards in their own case, with target words numbered as in the whole corpus."""
        labeled, words = self.extraction.load(shards), self.target_words
        own, text = labeled.corpus.target_words.keys, labeled.corpus.target
        order = self.words[0]["order"]
        ids = order[find(self.words[0]["sorted"], own)]
        target = Ragged(text.offsets, ids[text.values])
        return replace(labeled, corpus=replace(labeled.corpus, target_words=words, target=target))


def survey_of(
    tasks: TaskCache, extraction: Extraction, config: Config, held_out: Sequence[int] = ()
) -> Survey:
    """The shards `held_out` share no section with others."""
    section = offsets_of([size.nodes for size in extraction.sizes])[:-1] // SECTION_NODES
    section = 2 * section + np.isin(np.arange(len(section)), held_out)
    cuts = 1 + np.flatnonzero(np.diff(section) | np.diff([s.corpus for s in extraction.sizes]))
    sections = [shards.tolist() for shards in np.split(np.arange(len(section)), cuts)]
    read = tasks.run("survey", partial(_read, extraction, config), sections)
    words = tasks.keep("words", partial(_words, read))
    parts = parts_for(sum(size.rules for size in extraction.sizes), PART_KEYS)
    summed = tasks.run("survey-sums", partial(_sum, read, len(extraction.corpora)), parts)
    totals = tasks.keep("survey-totals", summed.joined)
    read.discard()
    summed.discard()
    return Survey(extraction, config.train.fold_case, sections, words, totals)


def _folded(labeled: LabeledCorpus, fold_case: bool) -> LabeledCorpus:
    trees = labeled.corpus.trees.caseless() if fold_case else labeled.corpus.trees
    return replace(labeled, corpus=replace(labeled.corpus, trees=trees))


def _read(extraction: Extraction, config: Config, shards: list[int]) -> Arrays:
    labeled = extraction.load(shards)
    seen = _folded(labeled, config.train.fold_case)
    limits = (
        replace(config.extract, minimal=True)
        if config.extract.grammar != TREE_LABELING
        else config.extract
    )
    corpus, trees = labeled.corpus, labeled.corpus.trees
    return {
        **to_arrays(trees.symbols, "source."),
        **to_arrays(corpus.target_words, "target."),
        "source.counts": np.bincount(trees.word, minlength=len(trees.symbols)),
        "target.counts": np.bincount(corpus.target.values, minlength=len(corpus.target_words)),
        "labels": trees.symbols.keys[np.unique(trees.label)],
        "annotated": trees.annotated,
        "tagged": np.array([_tagged_share(trees)]),
        "links": (links := word_tally(seen.corpus)),
        **_apart(extraction, "links_apart", links, shards),
        "signatures": signature_tally(seen, View(seen.corpus.trees), limits),
    }


def _tagged_share(trees: Treebank) -> float:
    """The share of phrases whose label is a word's tag too, as in trees made of dependencies."""
    phrases = np.flatnonzero(~trees.is_leaf & (trees.parent >= 0))
    tags = {trees.symbols[label] for label in np.unique(trees.label[trees.leaves])}
    labels, counts = np.unique(trees.label[phrases], return_counts=True)
    is_tag = np.array([trees.symbols[label].rstrip("'") in tags for label in labels], bool)
    return float(counts[is_tag].sum() / len(phrases)) if len(phrases) else 1.0


def _words(read: Step) -> Arrays:
    labels, annotated, tagged = (
        np.concatenate([arrays[name].copy() for arrays in read])
        for name in ("labels", "annotated", "tagged")
    )
    shares = annotated.mean(), tagged.mean()
    source = SourceProfile.counted(*_vocabulary(read, "source."), labels, *shares)
    target, counts = _vocabulary(read, "target.")
    order = np.argsort(target.keys).astype(np.int32)
    index = {"order": order, "sorted": target.keys[order], "target_counts": counts}
    return to_arrays(source, "source.") | to_arrays(target, "target.") | index


def _vocabulary(read: Step, side: str) -> tuple[Vocabulary, Array]:
    words, counts = Vocabulary.of([]), np.zeros(0, np.int64)
    for some in chunks(read, 20):
        words, ids = Vocabulary.merge([words, *(from_arrays(Vocabulary, a, side) for a in some)])
        counts = np.concatenate([counts, *(arrays[f"{side}counts"] for arrays in some)])
        counts = np.bincount(np.concatenate(ids), counts).astype(np.int64)
    return words, counts


def _apart(extraction: Extraction, name: str, keys: Array, shards: list[int]) -> Arrays:
    is_one = len(extraction.corpora) < 2
    return {} if is_one else {name: tagged(keys, extraction.sizes[shards[0]].corpus)}


def summed_apart(step: Step, name: str, corpora: int, part: Part, least: int = 1) -> Arrays:
    """The `TaggedTotals` of what `Survey.apart` has made."""
    if corpora < 2:
        return {}
    return to_arrays(TaggedTotals.of(step.totals(name, part), corpora, least), "apart.")


def _sum(read: Step, corpora: int, part: Part) -> Arrays:
    sieve = Sieve.of(read.totals("signatures", part))
    arrays = to_arrays(read.totals("links", part), "links.") | to_arrays(sieve, "sieve.")
    return arrays | summed_apart(read, "links_apart", corpora, part)
