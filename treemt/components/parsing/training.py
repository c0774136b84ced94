"""Trains the parser, on a treebank or on word alignments alone."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treemt.components.lm.classes import word_classes
from treemt.components.parsing import features
from treemt.components.parsing._training import Trainer
from treemt.components.parsing.batch import FORM, TAG, Batch
from treemt.components.parsing.derivations import INVERTED, SHIFT, STRAIGHT, Action
from treemt.components.parsing.features import Features
from treemt.components.parsing.learned import LINKS, NO_HEADS, LearnedParser, Tagger, layout_of
from treemt.components.parsing.treebanks import Examples
from treemt.core.learning.chooser import Chooser, Hyperparameters, fit_chooser
from treemt.core.learning.descent import Vectors
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.arrays import Array, Ragged, group, offsets_of, owners
from treemt.data.syntax.treebank import Corpus

FOLDS = 3
MAX_ACTIONS = 250
CLASSES = 48
MAX_WORDS = 2_000_000  # of a parallel corpus; a larger one is sampled
MAX_LINKED_WORDS = 100  # in a sentence that is learned from: its oracle takes cubic time
# The reward for an aligned span, by how many other words' links land inside its target span. With
# none, it is on the frontier.
WORTHS = np.array([8, 2, 1], np.int32)
MOST_REGRET, WANDER = 2.0, 0.9
LINK_ACTIONS = [SHIFT, STRAIGHT, INVERTED]


@dataclass(frozen=True)
class Effort:
    """A network's size and training budget, from which a corpus's size gives hyperparameters."""

    width: int
    dropout: float
    words: int  # to train on, over all epochs
    epochs: tuple[int, int]  # at least and at most
    rows_a_word: float
    rate: float = 1.0
    damping: float = 100

    def hyperparameters(self, words: int, seed: int) -> Hyperparameters:
        epochs = int(np.clip(math.ceil(self.words / words), *self.epochs))
        rows = int(np.clip(self.rows_a_word * words, 1 << 10, 1 << 17))
        return Hyperparameters(
            rows, self.width, epochs, self.dropout, seed, self.rate, self.damping
        )


TAGGER = Effort(64, 0.3, 1_200_000, (2, 10), 1)
CLASS_TAGGER = Effort(64, 0.1, 400_000, (1, 5), 0.1)
FROM_TREES = Effort(128, 0.37, 2_000_000, (3, 15), 2)
FROM_LINKS = Effort(64, 0.3, 2_000_000, (2, 8), 0.25)


@dataclass(frozen=True)
class TrainingTrees:
    """Tagged sentences and their gold derivations."""

    batch: Batch  # tagged
    actions: Array  # of all its sentences

    @staticmethod
    def join(parts: Sequence["TrainingTrees"]) -> "TrainingTrees":
        """Concatenates the parts, and drops their word alignments."""
        offsets = offsets_of(np.concatenate([np.diff(part.batch.offsets) for part in parts]))
        columns = np.concatenate([part.batch.columns for part in parts], axis=1)
        batch = Batch(offsets, columns, np.zeros((4, offsets[-1]), np.int32), np.zeros(1, np.int32))
        return TrainingTrees(batch, np.concatenate([part.actions for part in parts]))


def train_on_trees(
    examples: Examples, aligned: Corpus | None, seed: int, jobs: int
) -> tuple[LearnedParser, TrainingTrees]:
    """Trains a tagger and a parser on a treebank. Also returns what the parser trained on.

    With `aligned`, which has the same sentences, the parser learns to use their links too. Its
    training tags are jackknifed, so that it learns how far to trust a tagger.
    """
    batch = Batch.of(examples.words)
    batch.forget(known := batch.known_forms())
    tags = [tag for tag, _ in Counter(examples.tags).most_common()]
    truth = np.fromiter(map({tag: i for i, tag in enumerate(tags)}.get, examples.tags), np.int32)
    fold = np.arange(len(batch)) * 10 * FOLDS // len(batch) % FOLDS

    def without(number: int) -> tuple[Tagger, Array]:
        own, sentences = (
            replace(batch, columns=batch.columns.copy()),
            np.flatnonzero(fold != number),
        )
        tagger = _train_tagger(own, sentences, tags, truth, TAGGER, seed)
        tagger.tag(own)
        return tagger, own.columns[TAG]

    with ThreadPoolExecutor(jobs) as threads:  # the kernel does not hold the GIL
        *others, (tagger, _) = threads.map(without, range(FOLDS + 1))
    batch.columns[TAG] = np.choose(fold[owners(batch.offsets)], [column for _, column in others])
    tagger.coarsen(batch)
    actions, numbers = _numbered(examples.actions)
    names = [*features.tree_features(), *(features.alignment_features() if aligned else ())]
    start = LearnedParser(
        examples.scheme, examples.root, known, tagger, actions, Features.of(names), tagger.chooser
    )
    trees = TrainingTrees(batch.with_links(aligned) if aligned else batch, numbers)
    return retrained(start, trees, seed), trees


def retrained(
    parser: LearnedParser, examples: TrainingTrees, seed: int, copies: Array | int = 1
) -> LearnedParser:
    """The parser with its network trained afresh on `examples`, and the same tagger.

    An epoch has `copies[i]` copies of sentence i.
    """
    batch = examples.batch
    sentences = np.repeat(np.arange(len(batch)), copies)
    chooser = _fit(
        lambda kernel: partial(kernel.trees, examples.actions),
        batch,
        sentences,
        parser.features,
        parser.actions,
        FROM_TREES.hyperparameters(np.diff(batch.offsets)[sentences].sum(), seed),
    )
    return replace(parser, chooser=chooser)


def train_on_links(corpus: Corpus, seed: int) -> LearnedParser:
    """Trains a parser of binary trees from word alignments, without a treebank.

    The best trees over a sentence have the most nodes on the frontier. The parser makes its own
    decisions, and is corrected where one leaves fewer such nodes within reach. Where the links
    allow several trees, it thus settles on those that it can predict.
    """
    batch = Batch.of(words_of(corpus))
    batch.forget(known := batch.known_forms())
    firsts, ids = group(batch.columns[FORM])
    classes = word_classes(Ragged(batch.offsets, ids), len(firsts), CLASSES)
    tags = [(f"C{number}",) * 2 for number in range(classes.max() + 1)]
    tagger = _train_tagger(batch, np.arange(len(batch)), tags, classes[ids], CLASS_TAGGER, seed)
    tagger.tag(batch)
    names, lengths = Features.of(list(features.link_features())), np.diff(batch.offsets)
    chooser = _fit(
        lambda kernel: partial(kernel.links, WORTHS, MOST_REGRET, WANDER),
        batch.with_links(corpus),
        np.flatnonzero(lengths <= max(MAX_LINKED_WORDS, lengths.min())),
        names,
        LINK_ACTIONS,
        FROM_LINKS.hyperparameters(batch.offsets[-1], seed),
    )
    return LearnedParser(LINKS, "", known, tagger, LINK_ACTIONS, names, chooser)


def words_of(corpus: Corpus) -> list[list[str]]:
    trees, bounds = corpus.trees, corpus.trees.word_offsets.tolist()
    words = np.array(trees.symbols.strings, object)[trees.word].tolist()
    return [words[a:b] for a, b in zip(bounds, bounds[1:], strict=False)]


def _train_tagger(
    batch: Batch,
    sentences: Array,
    tags: list[tuple[str, str]],
    truth: Array,
    effort: Effort,
    seed: int,
) -> Tagger:
    names, plan = (
        Features.of(list(features.tagger_features())),
        effort.hyperparameters(len(truth), seed),
    )
    sentences = sentences if len(sentences) else np.arange(len(batch))

    def make_trainer(inputs: Vectors, outputs: Vectors) -> Callable[[Array, float], None]:
        kernel = Trainer(inputs, outputs, names, batch, NO_HEADS, 1, plan.dropout, seed)
        return lambda some, rate: kernel.tags(truth, sentences[some], rate)

    return Tagger(tags, names, fit_chooser(make_trainer, len(sentences), len(tags), plan))


def _fit(
    method: Callable[[Trainer], Callable[[Array, float], None]],
    batch: Batch,
    sentences: Array,
    names: Features,
    actions: Sequence[Action],
    plan: Hyperparameters,
) -> Chooser:
    """Trains the parser's network. `method` picks the kernel's training loop and binds its data."""

    def make_trainer(inputs: Vectors, outputs: Vectors) -> Callable[[Array, float], object]:
        layout = layout_of(actions)
        train = method(Trainer(inputs, outputs, names, batch, *layout, plan.dropout, plan.seed))
        return lambda some, rate: (train(sentences[some], rate), advance(len(some)))

    with progress_bar("parser", "sentences", plan.epochs * len(sentences)) as advance:
        return fit_chooser(make_trainer, len(sentences), 2 + len(actions), plan)


def _numbered(actions: Sequence[Action]) -> tuple[list[Action], Array]:
    """The commonest actions, and the index among them of each of `actions`.

    A rare action is replaced by the commonest with the same `side`.
    """
    ranked = [action for action, _ in Counter(actions).most_common()]
    usual = {action.side: action for action in reversed(ranked)}
    kept = {*ranked[:MAX_ACTIONS], *usual.values()}
    kept |= set() if any(usual.keys()) else {Action("left", ("X",))}
    number = {action: i for i, action in enumerate(sorted(kept))}
    numbers = [number[action if action in kept else usual[action.side]] for action in actions]
    return list(number), np.array(numbers, np.int32)
