"""A word with an affix that changes its meaning is never translated as its bare stem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.data.traces.pieces import attached, is_counted
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import GUESS, SPELLED, Forest
from treemt.features.context import Batch, Proposal
from treemt.features.guesses.reduction import change_between
from treemt.features.meaning.needs import Need, SentenceEdges
from treemt.features.spellings import SpelledWords
from treemt.features.unknown_words import UnknownWords

BARE_COST = 1.0  # of translating such a word as its stem
USABLE = 0.5  # the reliability from which an affix is translated by its trace
AFFIXED = "affixed"


class Affixed(NamedTuple):
    """A source word, read as an affix and a stem."""

    affix: str
    stem: str
    trace: Trace | None  # of the affix


@dataclass(frozen=True)
class AffixedWords:
    """The words of a batch that may be a stem with a meaningful affix."""

    traces: Traces
    batch: Batch
    is_free: Array  # a mask of the words that are not protected, nor part of a term

    @cached_property
    def readings(self) -> dict[int, list[Affixed]]:
        """By position in the batch, each way in which a word may have a meaningful affix."""
        by_cue, words = self.traces.by_cue, self.batch.words
        return {
            i: [
                Affixed(affix, stem, by_cue[affix][0] if by_cue.get(affix) else None)
                for affix, stem in self.traces.meaningful_affixes(word)
            ]
            for i in np.flatnonzero(self.is_free).tolist()
            if is_counted(word := words[i].lower())
        }

    def without_bare_guesses(self, forest: Forest) -> Forest:
        edges, nodes = forest.edges, forest.nodes
        is_guess = (edges.rule == SPELLED) | (edges.rule <= GUESS)
        node = edges.fragments.node
        rows = np.flatnonzero(is_guess & (nodes.last[node] - nodes.first[node] == 1))
        is_kept = np.ones(len(edges), bool)
        for row, i, rule in zip(
            *(x.tolist() for x in (rows, nodes.first[node[rows]], edges.rule[rows])), strict=True
        ):
            kind, parts = forest.guesses[GUESS - rule] if rule <= GUESS else ("spelled", ())
            if kind == "reduced":
                is_kept[row] = not self._changes_meaning(self.batch.words[i].lower(), parts[0])
            elif kind == "spelled" and self.readings.get(i):
                word = self.batch.model.target_words[edges.words[row][0]]
                is_kept[row] = not any(self._is_bare(word, x) for x in self.readings[i])
        return forest if is_kept.all() else forest.with_edges(edges.take(np.flatnonzero(is_kept)))

    def proposals(self, forest: Forest) -> Iterator[Proposal]:
        """Yields the stem's translations with the affix's trace, as a word or as an affix."""
        known, unknown = self.batch.model.target_words, self.batch.model.function(UnknownWords)
        for i, (affix, stem, trace) in self._usable():
            is_rare = self.batch.words[i].lower() not in self.traces.by_cue
            for word, share in unknown.guesser.table[stem] if unknown and is_rare else ():
                assert trace
                choices = [(trace.usual, word), (word, trace.usual)]
                if trace.affix:
                    form = attached(trace.affix, word.lower())
                    forms = [x for x in (form, form.title()) if known.ids(keys_of([x]))[0] >= 0]
                    is_word = not self._has(trace, trace.usual)
                    choices = [(x,) for x in forms] + (choices if is_word else [])
                    choices = choices or [(form,)]
                features = {"spelling": np.log(share * trace.reliability), AFFIXED: 1}
                for words in choices:
                    like = word if len(words) == 1 else ""
                    yield Proposal(
                        forest.nodes.leaves[i], words, AFFIXED, features, (affix, stem), like
                    )

    def needs(self, forest: Forest) -> Iterator[tuple[int, Need]]:
        """Yields a sentence and a need for each word whose rules may write its stem's translation.
        Beside that, the affix must leave its trace."""
        for i, reading in self._usable():
            sentence = int(forest.nodes.sentence[forest.nodes.leaves[i]])
            position, word = i - int(forest.trees.word_offsets[sentence]), self.batch.words[i]
            edges = SentenceEdges(forest, self.batch, sentence)
            written = edges.written_for(position)
            own, of_stem = (self._strengths(x, written) for x in (word, reading.stem))
            is_bare = (of_stem > own) & [not self._carries(reading, x) for x in written]
            if is_bare.any() and reading.trace:
                also = {word, *compress(written, own > np.maximum(of_stem, MIN_STRENGTH))}
                trace = reading.trace._replace(affix="")  # so it is not sought from other words
                bare = frozenset(compress(written, is_bare))
                yield (
                    sentence,
                    Need(position, trace, BARE_COST, frozenset(map(str.lower, also)), bare),
                )

    def _usable(self) -> Iterator[tuple[int, Affixed]]:
        for i, some in self.readings.items():
            for x in some:
                if x.trace and x.trace.reliability >= USABLE and self.traces.source.is_stem(x.stem):
                    yield i, x
                    break

    def _has(self, trace: Trace, word: str) -> bool:
        """Whether the word is a carrier through the trace's affix."""
        return (
            word.startswith(trace.affix[:-1])
            if trace.affix[-1] == "+"
            else word.endswith(trace.affix[1:])
        )

    def _changes_meaning(self, word: str, known: str) -> bool:
        """Whether a word and the known word that it was reduced to differ in more than form."""
        change = change_between(word, known)
        if change is None:
            return False
        side, *affixes = change
        mark = "{}+" if side == "start" else "+{}"
        return any(self.traces.changes_meaning(mark.format(x)) for x in affixes if x)

    def _is_bare(self, word: str, reading: Affixed) -> bool:
        """Whether a guessed word translates the stem, and not its affix."""
        of_stem = self.traces.by_cue.get(reading.stem, ())
        return not self._carries(reading, word) and (
            any(self.traces.carried(trace, word) for trace in of_stem)
            or self._strengths(reading.stem, [word])[0] > 0
            or word in self._guesses(reading.stem)
        )

    def _carries(self, reading: Affixed, word: str) -> bool:
        return bool(reading.trace and self.traces.carried(reading.trace, word))

    def _strengths(self, source: str, words: Sequence[str]) -> Array:
        """How strongly each target word is linked to a source word."""
        model = self.batch.model
        spelled = source.lower() if model.config.train.fold_case else source
        ids = model.target_words.ids(keys_of(words))
        keys = np.repeat(keys_of([spelled]), len(ids))
        return np.where(ids < 0, 0, model.lexicon.strength(keys, np.maximum(ids, 0)))

    def _guesses(self, stem: str) -> list[str]:
        """The target words that the stem's letters vote for."""
        model, cache = self.batch.model, self.batch.cache
        if (key := (AffixedWords, stem)) not in cache:
            spelled = model.function(SpelledWords)
            ids = spelled.spellings.guesses([stem])[1].tolist() if spelled else []
            cache[key] = [model.target_words[i] for i in ids]
        found: list[str] = cache[key]
        return found
