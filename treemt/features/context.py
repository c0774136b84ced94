"""What a feature function may look at: in training, in a forest, and in a finished translation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.lm.model import LanguageModel
from treemt.components.memory.corrections import Memory
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.grammars.stored import Grammar
from treemt.components.rules.lexicon import Lexicon
from treemt.components.rules.mixture import CorpusCounts
from treemt.components.rules.source import SourceProfile
from treemt.components.rules.survey import Survey
from treemt.config import COUNTS, Config
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, Counts, Ragged
from treemt.core.storage.tasks import Step, TaskCache
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.lexicon import FormLexicon
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus, Treebank
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.derivation import Derivation
from treemt.decoding.forest import GUESS, Edges, Forest, WordNumbers
from treemt.decoding.protection import Guard
from treemt.features.term_uses import Use, binding

T = TypeVar("T")
SHARDS_AT_ONCE = 4


@dataclass(frozen=True)
class Domain:
    """How a model of several corpora is mixed for one kind of text. Its fields are stored."""

    name: str
    corpus: int  # that the classifiers take it for
    mixture: Mapping[str, list[float]]  # for each thing that is mixed, the weights of its parts
    method: str = COUNTS
    shifts: Mapping[str, float] = field(default_factory=dict)  # added to the features' weights


@dataclass(frozen=True, kw_only=True)
class ModelParts:
    """The parts of a trained model that all feature functions share."""

    config: Config  # with a weight for every feature
    source: SourceProfile
    target_words: Vocabulary
    rules: Labeler | Grammar
    lexicon: Lexicon
    functions: Mapping[str, Any]  # its feature functions by name, in the order of the registry
    memory: Memory | None = None  # what it has learned from corrections, if it has any
    domain: Domain | None = None  # that the functions and the weights are set for

    @property
    def labeler(self) -> Labeler | None:
        return self.rules if isinstance(self.rules, Labeler) else None

    @property
    def rule_count(self) -> Array | Counts:
        """How often each rule was seen in training."""
        return (self.rules.table if isinstance(self.rules, Labeler) else self.rules).rule_count

    def function(self, kind: type[T]) -> T | None:
        """The model's feature function of this class, if it has one."""
        return next((found for found in self.functions.values() if isinstance(found, kind)), None)


@dataclass(frozen=True, kw_only=True)
class TrainingData:
    """The corpus that a model is trained on, and whatever else the user has given."""

    config: Config
    tasks: TaskCache  # runs work in parallel, and keeps its results through an interrupt
    survey: Survey  # the vocabularies; `survey.load` reads some shards
    text: Step  # for each section of the corpus, its sentences and word alignments as numbers
    sample_shards: Sequence[int]  # those that fit in memory together
    further_shards: Sequence[int]  # more of them, for a learner that keeps little of each
    corpus_counts: CorpusCounts | None  # of rules and words, if there are several corpora
    language_model: LanguageModel | None  # the user's own
    monolingual: Callable[[], Iterator[list[list[str]]]]  # batches of further target sentences
    dictionary: Sequence[tuple[list[str], list[str]]]  # entries, cut into words
    source_lexicon: FormLexicon | None = None
    target_lexicon: FormLexicon | None = None

    @cached_property
    def sample(self) -> LabeledCorpus:
        """The whole corpus, or as large a sample of it as fits in memory."""
        return self.survey.load([*self.sample_shards])

    def pairs(self) -> Iterator[tuple[list[str], list[str]]]:
        """The source and target words of every training pair, as rules see them."""
        for shards in chunks(range(len(self.survey.extraction.sizes)), SHARDS_AT_ONCE):
            corpus = self.survey.load(shards).corpus
            source = Ragged(corpus.trees.word_offsets, corpus.trees.word)
            sides = _spelled(source, corpus.trees.symbols.strings)
            yield from zip(sides, _spelled(corpus.target, corpus.target_words.strings), strict=True)

    def further_pairs(self) -> Iterator[Corpus]:
        """The pairs of `further_shards`, a few thousand at a time."""
        return (self.survey.load(x).corpus for x in chunks(self.further_shards, SHARDS_AT_ONCE))


def _spelled(rows: Ragged, strings: Sequence[str]) -> list[list[str]]:
    words = [strings[i] for i in rows.values.tolist()]
    return [words[start:stop] for start, stop in pairwise(rows.offsets.tolist())]


class Proposal(NamedTuple):
    """A translation for all the words under one node of a forest."""

    node: int
    words: Sequence[str]
    origin: str  # a key of the function's `origins`
    features: Mapping[str, float]
    parts: tuple[str, ...] = ()  # the known words that it was made from
    like: str = ""  # the word that language models see for it, if it is one new word


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Some sentences that share a forest. Words are numbered through the batch."""

    model: ModelParts
    active: frozenset[str]  # the features that count
    sentences: Sequence[Tree]  # as they were given
    trees: Treebank  # as rules see them: binarized, masked and case-folded
    guard: Guard | None  # of numbers, placeholders and tags, if there are any
    terms: Sequence[Sequence[Use]] = ()  # the glossary's, in each sentence
    silent_words: Sequence[str] = ()  # that stand for no text, as zero pronouns do
    cache: dict[object, Any] = field(default_factory=dict)  # for what several phases need

    @cached_property
    def words(self) -> list[str]:
        """The source words as they were written."""
        return [word for tree in self.sentences for word in tree.words]

    @cached_property
    def is_silent(self) -> Array:
        return np.array([word in self.silent_words for word in self.words], bool)

    @cached_property
    def is_open(self) -> Array:
        """For each source word, whether a translation may be made up for it."""
        return ~(self.guard.protected | self.is_silent) if self.guard else ~self.is_silent

    @cached_property
    def is_in_term(self) -> Array:
        """For each source word, whether the glossary fixes its translation."""
        found = np.zeros(len(self.words), bool)
        for shift, uses in zip(self.trees.word_offsets.tolist(), self.terms, strict=False):
            for use in binding(uses):
                found[shift + use.start : shift + use.stop] = True
        return found

    def edge_words(self, forest: Forest) -> list[tuple[list[str], list[str]]]:
        """For each edge, the source words that it translates itself, and the words that it writes.
        They are spelled as in `TrainingData.pairs`."""
        own, written = forest.own_words, forest.edges.words
        source = Ragged(own.offsets, forest.trees.word[own.values])
        ids, which = forest.edges.distinct_words
        target = _spelled(
            Ragged(written.offsets, which), forest.spell(ids, self.model.target_words)
        )
        return [*zip(_spelled(source, forest.trees.symbols.strings), target, strict=True)]

    def node_words(self, forest: Forest) -> list[list[str]]:
        """For each node, the source words under it as they were written."""
        spans = zip(forest.nodes.first.tolist(), forest.nodes.last.tolist(), strict=True)
        return [self.words[start:stop] for start, stop in spans]

    def numbers(self, forest: Forest) -> WordNumbers:
        """A numbering of output words that extends the forest's. Pass it on to `with_edges`."""
        return WordNumbers(self.model.target_words, forest.extra_words)

    def with_edges(
        self, forest: Forest, edges: Edges, numbers: WordNumbers | None = None
    ) -> Forest:
        """The forest with those of the new edges that do no harm to protected text."""
        if self.guard:
            edges = edges.take(np.flatnonzero(self.guard.admits(forest.nodes, edges)))
        forest = replace(forest, extra_words=[*numbers.extra]) if numbers else forest
        return forest.with_proposed(edges)

    def with_proposals(self, forest: Forest, proposals: Sequence[Proposal]) -> Forest:
        """The forest with an edge for each proposal."""
        if not proposals:
            return forest
        numbers, likes = self.numbers(forest), dict(forest.likes)
        ids = iter(numbers([word for proposal in proposals for word in proposal.words]))
        sides = [[next(ids) for _ in proposal.words] for proposal in proposals]
        for side, proposal in zip(sides, proposals, strict=True):
            if proposal.like and side[0] >= len(numbers.known):
                side[0] = numbers.apart(proposal.words[0])
                likes[side[0]] = numbers([proposal.like])[0]
        names = dict.fromkeys(name for proposal in proposals for name in proposal.features)
        edges = Edges.without_variables(
            np.array([proposal.node for proposal in proposals]),
            Ragged.of(sides, np.uint32),
            GUESS - len(forest.guesses) - np.arange(len(proposals)),
            **{name: np.array([x.features.get(name, 0) for x in proposals]) for name in names},
        )
        guesses = [*forest.guesses, *((x.origin, x.parts) for x in proposals)]
        return self.with_edges(replace(forest, likes=likes, guesses=guesses), edges, numbers)


@dataclass(frozen=True)
class Winners:
    """The best translation of every sentence of a batch, for work that is quicker done at once."""

    decoder: Decoder
    results: Results

    @cached_property
    def edges(self) -> Ragged:
        return self.results.derivations.take(self.results.offsets[:-1])

    @cached_property
    def words(self) -> Ragged:
        return self.results.words.take(self.results.offsets[:-1])

    @cached_property
    def rule_words(self) -> Ragged:
        """The output words as the rules wrote them, before any was reworded."""
        return self.decoder.words_of(self.edges)

    @cached_property
    def known_words(self) -> Array:
        """The output words, with its class token in place of each protected word."""
        copies, words = self.decoder.forest.copies, self.words.values.tolist()
        return np.array([copies[word][1] if word in copies else word for word in words], int)

    @cached_property
    def writers(self) -> Ragged:
        """For each output word, the edge that writes it."""
        return self.decoder.writers(self.edges)

    @cached_property
    def readers(self) -> Ragged:
        """For each source word, the edge that translates it."""
        forest, edges = self.decoder.forest, self.edges.values
        own = forest.own_words.take(edges)
        found = np.zeros(len(forest.trees.word), edges.dtype)
        found[own.values] = edges[own.owners]
        return Ragged(forest.trees.word_offsets, found)


@dataclass(frozen=True, kw_only=True)
class Output:
    """The best translation of one sentence, in the forest where it was found."""

    batch: Batch
    decoder: Decoder
    results: Results  # of the whole batch
    winners: Winners
    sentence: int  # its place in the batch
    words: list[str]
    derive: Callable[[], tuple[Derivation, list[int]]]  # which takes time, so it waits to be asked

    @property
    def source(self) -> list[str]:
        """The sentence's words as they were written."""
        return self.batch.sentences[self.sentence].words

    def written_by(self, edge: int) -> list[int]:
        """The positions of the output words that an edge writes."""
        return [
            j for j, own in enumerate(self.winners.writers[self.sentence].tolist()) if own == edge
        ]

    def read_by(self, edge: int) -> list[int]:
        """The positions of the source words that an edge translates."""
        return [
            i for i, own in enumerate(self.winners.readers[self.sentence].tolist()) if own == edge
        ]

    @property
    def derivation(self) -> Derivation:
        return self.derive()[0]

    def rule_edges(self) -> Iterator[tuple[int, Edges]]:
        """The place of each rule of the derivation that has an edge, and that one edge."""
        for place, edge in enumerate(self.derive()[1]):
            if edge >= 0:
                yield place, self.decoder.forest.edges.take(np.array([edge]))
