"""The likeliest ways to go on from the typed words of one sentence.

The search is over the sentence's whole forest (decoding/prefix_search.pyx). A derivation need not
start with the typed words: it pays for each word that must be replaced, added or left out. A
replacement costs less if the two words are spelled alike, or if the typed one is linked to the
rule's source. So a person may type what the model could never write. The language models read the
typed words, and the forward network and the form classifier then order the likeliest next words.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from rapidfuzz.distance import Indel
from rapidfuzz.process import cdist

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array, Ragged, distinct
from treemt.data.text.classes import class_of
from treemt.decoding.anytime import UNLIMITED, Outcome
from treemt.decoding.cube_pruning import Chart
from treemt.decoding.decoder import Results
from treemt.decoding.derivation import Derivation
from treemt.decoding.prefix_search import PrefixSearch
from treemt.features.forms.function import WordForms
from treemt.features.networks import Networks
from treemt.translation.completion.graph import graph_of
from treemt.translation.completion.next_words import next_words
from treemt.translation.deriving import derive
from treemt.translation.forests import SearchSpace

# The costs of edits, in nats of the language models. They were chosen on several dev sets.
SUBSTITUTION, INSERTION, DELETION = 16.0, 10.0, 6.0
OTHER_SPELLING = 1.5  # of a word that is almost the typed one
LEAST_LIKENESS = 0.5  # the share of letters in common, under which it is a plain substitution
LINKED = 1.0  # a factor of the cost of a typed word that the lexicon links to a rule's source
RARE, COMMON = 0.5, 5.0  # an insertion costs so much more for each nat that its word has over this
UNKNOWN_RARITY = 18.0  # so that a word which the model lacks mostly stands for one of the source
# The next word counts more than the rest, whose model scores tell less of what a person will write.
# These weigh what its context adds to its log-probability, by the language models and by the
# forward network; its log-probability as a form; and its following the last word in the draft too.
NGRAMS, NETWORK, FORM, FOLLOWS = 1.4, 1.4, 2.4, 2.0
BEAM, POP_LIMIT = 1e6, 12  # the beam leaves out only edges that are switched off
PLACES, FORMS = 60, 4  # at which the next word is tried; its forms at each
LISTED, UNLINKED = 12, 1e-3  # next words; the strength of a link that the lexicon lacks
WORDS_TRIED = 300  # of the vocabulary, for a half-typed word that the forest lacks
TEMPERATURE = 1.0  # in nats, of the sum over the derivations that have one next word
_UNKNOWN = "\0"


@dataclass(frozen=True)
class Continuation:
    word: str  # the next one; empty if the sentence ends
    score: float
    place: int = -1
    number: int = 0  # of the word


class Continuations:
    """Holds one sentence's forest, and searches it for any typed words."""

    def __init__(self, space: SearchSpace, draft: Sequence[str]) -> None:
        self.space, self.model = space, space.batch.model
        self.numbers = space.batch.numbers(space.decoder.forest)
        drafted, (self.unknown,) = np.array(self.numbers([*draft]), int), self.numbers([_UNKNOWN])
        self.decoder = space.decoder.with_extra_words([*self.numbers.extra])
        self.nat = sum(abs(self.model.config.weights[x]) for x in self.decoder.models) or 0.5
        self.graph = graph = graph_of(space, self.decoder, drafted, self.nat)
        self.is_word = graph.symbols.values < VARIABLE
        ids, which = distinct(graph.symbols.values[self.is_word])
        self.kinds = np.zeros(len(self.is_word), np.int32)
        self.kinds[self.is_word] = which
        self.words = [word.casefold() for word in self.decoder.spell(ids)]
        self.next_words = next_words(self.model, self.decoder, ids, drafted)
        graph.problem.select(0, len(graph.sizes), BEAM)
        graph.problem.allow(UNLIMITED, math.inf)
        (chart := Chart(graph.problem)).search(POP_LIMIT)
        widths = np.append(1 << 20, 3 * graph.sizes[1:] + 4).astype(np.int32)
        self.search = PrefixSearch(chart, self.kinds, widths)
        self._columns = lru_cache(1000)(self._columns_of)
        self._bigrams = {*pairwise([*draft, ""])}
        self._required = space.requirements()
        self._typed: list[str] | None = None
        self._reached = np.zeros(0)

    def after(
        self, typed: Sequence[str], allowed: Array, may_end: bool, rescores: bool = True
    ) -> list[Continuation]:
        """The ways to go on, best first, each with another next word. `allowed` masks the items of
        `next_words` that may be that word."""
        self._read(typed)
        options, search = self.next_words, self.search
        scores = search.next_scores(options.numbers) - self.nat * options.costs
        scores[~allowed] = -np.inf
        best = np.maximum.reduceat(scores, options.offsets[:-1]) if len(scores) else np.zeros(1)
        totals = np.where(
            self.is_word, self._reached[: len(self.kinds)] + best[self.kinds], -np.inf
        )
        places = np.argsort(-totals, kind="stable")[:PLACES]
        by_word = defaultdict[str, list[Continuation]](list)
        for place in places[np.isfinite(totals[places])].tolist():
            first, stop = options.offsets[self.kinds[place] : self.kinds[place] + 2]
            for n in (first + np.argsort(-scores[first:stop], kind="stable")[:FORMS]).tolist():
                if allowed[n]:
                    text, number = options.texts[n], int(options.numbers[n])
                    score = search.score(place, number) - self.nat * options.costs[n]
                    by_word[text].append(Continuation(text, score, place, number))
        if may_end and math.isfinite(score := search.ending()[0]):
            by_word[""].append(Continuation("", score, number=self.decoder.end_word))
        listed = sorted(map(self._summed, by_word.values()), key=lambda found: -found.score)
        return self._rescored(listed[:LISTED], typed) if rescores and listed[1:] else listed

    def derivation(self, found: Continuation) -> tuple[Derivation, int]:
        """The derivation of a result of the last search, and the position of its next word. The
        words before that are the forest's, which the typed ones stand for."""
        results, (at,) = self._results([found])
        (derived,) = derive(self.model, self.decoder, [self.space.batch.words], results)
        return derived.derivation, at

    def likeliest(self, typed: Sequence[str], ids: Array) -> int:
        """Of some known words that the forest lacks, the likeliest to come next."""
        self._read(typed)
        keys, scores = self._source_keys, self.search.next_scores(ids)
        tried = np.argsort(-scores, kind="stable")[:WORDS_TRIED]
        pairs = np.tile(keys, len(tried)), np.repeat(ids[tried], len(keys))
        linked = self.model.lexicon.strength(*pairs).reshape(len(tried), -1).sum(1)
        return int(ids[tried][(scores[tried] + self.nat * np.log(linked + UNLINKED)).argmax()])

    def _results(self, listed: Sequence[Continuation]) -> tuple[Results, list[int]]:
        """Their translations, and the position of the next word in each."""
        ending = self.search.ending()[1], -1
        found = [self.search.derivation(x.place, x.number) if x.word else ending for x in listed]
        derivations = [(0.0, self.graph.derivation(edges)) for edges, _ in found]
        results, positions = self.decoder.results([Outcome(derivations, 0.0, 0)]), []
        for row, (one, (_, at)) in enumerate(zip(listed, found, strict=True)):
            positions.append(at if one.word else len(results.words[row]))
            if one.word:
                results.words[row][at] = one.number
        return results, positions

    def _rescored(self, listed: list[Continuation], typed: Sequence[str]) -> list[Continuation]:
        """Orders them again, by the models that are too slow for the search. One that loses more of
        the source's meaning than the best is left out."""
        batch, (results, positions) = self.space.batch, self._results(listed)
        numbers, lost = np.array([x.number for x in listed], np.uint32), np.zeros(len(listed))
        alone = np.array([*map(self.search.lone_score, numbers)]) / self.nat
        gains = NGRAMS * (self.search.next_scores(numbers) / self.nat - alone)
        gains += [FOLLOWS * ((*typed[-1:], x.word) in self._bigrams) for x in listed]
        if networks := self.model.function(Networks):
            before = [self._columns(word)[0] for word in typed]
            rows = Ragged.of([[*before, x.number] if x.word else before for x in listed])
            if (found := networks.forward_scores(rows, self.decoder, batch)) is not None:
                gains += NETWORK * (found.values[found.offsets[:-1] + len(typed)] - alone)
        if forms := self.model.function(WordForms):
            worded = np.flatnonzero([bool(x.word) for x in listed])
            asked = results.take(worded), np.take(positions, worded), typed
            gains[worded] += FORM * forms.next_forms(*asked, self.decoder, batch)
        scores = [x.score for x in listed] + self.nat * gains.round(3)
        if self._required:
            name, requirements = self._required
            for row, at in enumerate(positions):
                own = self.decoder.spell(results.words[row])
                words = [*typed, *_replaced(own[:at], typed), *own[at:]]
                lost[row] = requirements.cost(0, results.derivations[row], words)
            scores += self.model.config.weights[name] * lost
        order = np.argsort(-scores, kind="stable").tolist()
        return [replace(listed[n], score=scores[n]) for n in order if lost[n] <= lost[order[0]]]

    def _summed(self, found: list[Continuation]) -> Continuation:
        best, scale = max(found, key=lambda x: x.score), self.nat * TEMPERATURE
        total = sum(math.exp((x.score - best.score) / scale) for x in found)
        return replace(best, score=best.score + scale * math.log(total))

    def _read(self, typed: Sequence[str]) -> None:
        if typed == self._typed:
            return
        spelled = np.zeros((max(len(self.words), 1), len(typed)), np.float32)
        linked = np.zeros((len(self.graph.symbols), len(typed)), np.float32)
        numbers = np.zeros(len(typed), np.uint32)
        for j, word in enumerate(typed):
            numbers[j], spelled[: len(self.words), j], linked[:, j] = self._columns(word)
        costs = -self.nat * INSERTION, -self.nat * DELETION
        self._typed, self._reached = [*typed], self.search.read(numbers, spelled, linked, *costs)

    def _columns_of(self, word: str) -> tuple[int, Array, Array]:
        """A typed word's number, and its score in place of each of the forest's words: by their
        spelling, and by the source words of each edge."""
        (number,), known = self.numbers([word]), len(self.model.target_words)
        if number >= self.decoder.end_word:
            (number,) = self.numbers([class_of(word) or word])
        likeness = cdist(self.words, [word.casefold()], scorer=Indel.normalized_similarity)[:, 0]
        unlikeness = np.minimum((1 - likeness) / (1 - LEAST_LIKENESS), 1)
        spelled = (OTHER_SPELLING + (SUBSTITUTION - OTHER_SPELLING) * unlikeness) * (likeness < 1)
        keys, own = self._source_keys, self.graph.source_words
        strengths = self.model.lexicon.strength(keys, np.full(len(keys), min(number, known)))
        mean = own.sums(strengths[own.values]) / np.maximum(own.lengths, 1)
        linked = OTHER_SPELLING - LINKED * np.log(mean + 1e-30)
        number = number if number < self.decoder.end_word else self.unknown
        rarity = max(-self.search.lone_score(number) / self.nat - COMMON, 0)
        rarity = max(rarity, UNKNOWN_RARITY) if number == self.unknown else rarity
        return number, self.nat * (RARE * rarity - spelled), self.nat * (RARE * rarity - linked)

    @property
    def _source_keys(self) -> Array:
        trees = self.decoder.forest.trees
        return trees.symbols.keys[trees.word]


def _replaced(words: Sequence[str], typed: Sequence[str]) -> list[str]:
    """Those of the forest's words for which the person has typed others, and whose meaning is then
    taken to be there. None, if some must have been left out."""
    missing = Counter(words) - Counter(typed)
    return [*missing] if len(words) <= len(typed) else []
