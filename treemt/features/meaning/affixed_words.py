"""A word with an affix that changes its meaning is never translated as its bare stem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.data.traces.pieces import attached, on_any_stem
from treemt.data.traces.table import Affixed, Trace, Traces
from treemt.decoding.forest import GUESS, SPELLED, Forest
from treemt.features.context import Batch, Proposal
from treemt.features.dropped_words import STRONG
from treemt.features.guesses.reduction import change_between
from treemt.features.meaning.needs import Need, free_words
from treemt.features.spellings import SpelledWords
from treemt.features.unknown_words import UnknownWords

AFFIXED = "affixed"
USABLE = 0.5  # the reliability from which an affix is translated by its trace
BARE_COST = 1.0  # of a trained rule that translates such a word as its stem


@dataclass(frozen=True)
class AffixedWords:
    """The words of a batch that may be a stem with a meaningful affix."""

    traces: Traces
    batch: Batch

    def without_bare_guesses(self, forest: Forest) -> Forest:
        edges, first = forest.edges, forest.nodes.first[forest.edges.fragments.node]
        is_kept = np.ones(len(edges), bool)
        for row in np.flatnonzero(edges.rule <= GUESS).tolist():
            kind, parts = forest.guesses[GUESS - edges.rule[row]]
            if kind in ("reduced", "stem"):
                is_kept[row] = not self._differ(
                    self.batch.words[first[row]].lower(), parts[0].lower()
                )
        rows = np.flatnonzero(edges.rule == SPELLED)
        is_kept[rows] = ~self._are_bare(first[rows], edges.words.take(rows).values)
        return forest if is_kept.all() else forest.with_edges(edges.take(np.flatnonzero(is_kept)))

    def proposals(self, forest: Forest) -> Iterator[Proposal]:
        """Yields, for each rare word, its stem's translations with the trace of its affix."""
        unknown = self.batch.model.function(UnknownWords)
        for i, (affix, stem, _), trace in self._usable:
            is_rare = self.batch.words[i].lower() not in self.traces.by_cue
            for word, share in unknown.guesser.table[stem] if unknown and is_rare else ():
                features = {"spelling": np.log(share * trace.reliability), AFFIXED: 1}
                for side in self._with_trace(word, trace):
                    like = word if len(side) == 1 else ""
                    yield Proposal(
                        forest.nodes.leaves[i], side, AFFIXED, features, (affix, stem), like
                    )

    def needs(self, forest: Forest) -> Iterator[tuple[int, Need]]:
        """Yields a sentence and a need for each word whose rules may write its stem's translation.
        Beside that, the affix must leave its trace, or the word have a translation of its own."""
        for i, reading, trace in self._usable:
            sentence = int(forest.nodes.sentence[forest.nodes.leaves[i]])
            position, word = i - int(forest.trees.word_offsets[sentence]), self.batch.words[i]
            rows = forest.own_words.owners[forest.own_words.values == i]
            ids = np.unique(forest.edges.words.take(rows).values)
            written = forest.spell(ids, self.batch.model.target_words)
            ids = self.batch.model.target_words.ids(keys_of(written))
            own, of_stem = (self._strengths([x] * len(ids), ids) for x in (word, reading.stem))
            is_bare = of_stem > np.minimum(own, STRONG)
            if bare := [
                x for x in compress(written, is_bare) if not self.traces.is_carrier(x, trace)
            ]:
                also = [word, *compress(written, ~is_bare & (own > MIN_STRENGTH))]
                need = Need(
                    word=position,
                    trace=trace._replace(affix=""),  # so it is not sought from other words
                    cost=BARE_COST,
                    also=frozenset(map(str.lower, also)),
                    only_beside=frozenset(bare),
                )
                yield sentence, need

    @cached_property
    def _usable(self) -> list[tuple[int, Affixed, Trace]]:
        """Each word with a known stem and an affix whose trace can translate it."""
        found = []
        for i in np.flatnonzero(free_words(self.batch)).tolist():
            for x in self.traces.meaningful_affixes(self.batch.words[i]):
                if x.trace and x.trace.reliability >= USABLE and self.traces.source.is_stem(x.stem):
                    found.append((i, x, x.trace))
                    break
        return found

    def _with_trace(self, word: str, trace: Trace) -> list[tuple[str, ...]]:
        """A word with the trace as an affix, where the corpus has that form, and beside its usual
        word. If the trace is only ever an affix, the form may be new."""
        beside: list[tuple[str, ...]] = [(trace.usual, word), (word, trace.usual)]
        if not trace.affix:
            return beside
        form, known = attached(trace.affix, word.lower()), self.batch.model.target_words
        forms = [form, form.capitalize()]
        seen: list[tuple[str, ...]] = [
            (x,) for x in compress(forms, known.ids(keys_of(forms)) >= 0)
        ]
        if on_any_stem(trace.affix) in f"<{trace.usual}>":
            return seen or [(form,)]
        return seen + beside

    def _differ(self, word: str, known: str) -> bool:
        """Whether a word and the known word that it was reduced to differ in more than form."""
        side, *affixes = change_between(word, known) or ("",)
        mark = "{}+" if side == "start" else "+{}"
        return any(self.traces.changes_meaning(mark.format(x)) for x in affixes if x)

    def _are_bare(self, sources: Array, guesses: Array) -> Array:
        """For each source word and a guess from its letters, whether the guess translates a stem of
        the word without its affix: as that stem's trace, by a link, or as a guess for it."""
        model, readings = self.batch.model, self.traces.meaningful_affixes
        cases = [
            (n, reading, model.target_words[guess])
            for n, (i, guess) in enumerate(zip(sources.tolist(), guesses.tolist(), strict=True))
            for reading in readings(self.batch.words[i])
        ]
        found, spelled = np.zeros(len(sources), bool), model.function(SpelledWords)
        if not (cases and spelled):
            return found
        rows, stems = np.array([n for n, _, _ in cases]), [reading.stem for _, reading, _ in cases]
        distinct = [*dict.fromkeys(stems)]
        voter, voted, _ = spelled.spellings.guesses(distinct)
        of_stems = {(distinct[n], i) for n, i in zip(voter.tolist(), voted.tolist(), strict=True)}
        is_linked, is_carrier = self._strengths(stems, guesses[rows]) > 0, self.traces.is_carrier
        for (n, (_, stem, trace), word), linked in zip(cases, is_linked, strict=True):
            is_traced = any(is_carrier(word, own) for own in self.traces.of_word(stem))
            if linked or is_traced or (stem, guesses[n]) in of_stems:
                found[n] |= not (trace and is_carrier(word, trace))
        return found

    def _strengths(self, sources: Sequence[str], ids: Array) -> Array:
        """How strongly each source word is linked to a target word, which is -1 if it is new."""
        model = self.batch.model
        keys = keys_of(map(str.lower, sources) if model.config.train.fold_case else sources)
        return np.where(ids < 0, 0, model.lexicon.strength(keys, np.maximum(ids, 0)))
