"""The traces that the translations of a batch must have, and the edges that could supply them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from treemt.core.storage.arrays import Array, Ragged
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import LEARNED, LISTED, Forest
from treemt.decoding.requirements import Remedy
from treemt.features.context import Batch
from treemt.features.dropped_words import dropped_words
from treemt.features.meaning.claims import Claims
from treemt.features.names.function import words_in_names
from treemt.features.spelled_edges import SentenceEdges

TOGETHER = 4  # words, within which two cues may share one carrier, as ne and pas do
LEAST_COST = 0.1  # that is worth a search
DROPPED_COST = 0.8  # more for a content word, if its rule drops it and no other word carries it
WHOLLY = 0.99  # the degree to which it is then dropped
MOST_HOSTS = 4  # other words that are tried as the bearer of an affix


class Need(NamedTuple):
    """A trace that one source word asks for."""

    word: int  # its position in the sentence
    trace: Trace
    cost: float
    also: frozenset[str]  # words that do in place of a carrier, in lower case
    # If these are given, only a translation whose rules write one of them has the need.
    only_beside: frozenset[str] | None = None


def free_words(batch: Batch) -> Array:
    """A mask of the words that are neither protected, nor part of a term or a name."""
    return batch.is_open & ~batch.is_in_term & ~words_in_names(batch)


def traced_words(traces: Traces, batch: Batch) -> list[list[Need]]:
    """For each sentence, the needs of its words that are free to be translated. A copy will do."""
    is_free = Ragged(batch.trees.word_offsets, free_words(batch))
    return [
        [
            Need(i, trace, cost, frozenset([tree.words[i].lower()]))
            for i in np.flatnonzero(is_free[n]).tolist()
            for trace in traces.of_word(tree.words[i])
            if (cost := _cost(traces, trace)) >= LEAST_COST
        ]
        for n, tree in enumerate(batch.sentences)
    ]


def _cost(traces: Traces, trace: Trace) -> float:
    """A function word that is only just sure, such as an auxiliary, is a matter of grammar."""
    is_function_word = not (traces.is_content(trace) or trace.affix)
    return min(trace.cost, trace.cost**2) if is_function_word else trace.cost


@dataclass(frozen=True)
class Needs:
    """The `Requirements` of a forest."""

    traces: Traces
    forest: Forest
    batch: Batch
    by_sentence: Sequence[Sequence[Need]]
    claims: Claims

    def unmet(self, sentence: int, edges: Array, words: Sequence[str]) -> list[Need]:
        """The needs that a translation does not meet. Two negations need two carriers."""
        needs = [*self.by_sentence[sentence], *self._of_dropped(sentence, edges)]
        if not needs:
            return []
        wanted = frozenset[str]().union(*(need.trace.pieces for need in needs))
        index, unmet = self.traces.index(words, wanted), []
        taken: dict[tuple[int, str], Need] = {}  # by the position and the piece of a carrier
        for need in needs:
            if need.only_beside is not None and need.only_beside.isdisjoint(self._written(edges)):
                continue
            slots = [
                (j, piece)
                for piece in need.trace.pieces.intersection(index)
                for j in index[piece]
                if words[j].lower() not in need.trace.exceptions
            ]
            used = {
                slot[0] for slot in slots if slot in taken and not _may_share(need, taken[slot])
            }
            if slots and need.trace.repeats and _may_be_negation(self.traces, need.trace):
                used |= self._claimed(sentence, need, edges, words, {words[j] for j, _ in slots})
            if free := [j for j, _ in slots if j not in used]:
                taken.update((slot, need) for slot in slots if slot[0] == min(free))
            elif need.also.isdisjoint(map(str.lower, words)):
                unmet.append(need)
        return unmet

    def cost(self, sentence: int, edges: Array, words: Sequence[str]) -> float:
        return sum(need.cost for need in self.unmet(sentence, edges, words))

    def remedies(self, sentence: int, edges: Array, words: Sequence[str]) -> list[list[Remedy]]:
        """A trace is first sought from its own word. An affix is then tried on each of the nearest
        words that can bear it. A word's other traces are favoured too, so that none is given up."""
        if not (unmet := self.unmet(sentence, edges, words)):
            return []
        lacking = {need.word for need in unmet}
        spelled = SentenceEdges(self.forest, self.batch, sentence)
        others = [x for x in self.by_sentence[sentence] if x.word in lacking and x not in unmet]
        by_need = [*filter(None, (self._remedies(need, spelled) for need in [*unmet, *others]))]
        return [
            [some[turn] if turn < len(some) else some[0] for some in by_need]
            for turn in range(max(map(len, by_need), default=0))
        ]

    def _remedies(self, need: Need, edges: SentenceEdges) -> list[Remedy]:
        is_carrier = partial(self.traces.is_carrier, trace=need.trace)
        own = edges.owning(need.word)
        choices = [edges.writing(own, lambda word: is_carrier(word) or word.lower() in need.also)]
        if need.trace.affix:
            carriers = edges.writing(np.arange(len(edges.own)), is_carrier)
            hosts = {*edges.own.take(carriers).values.tolist()} - {need.word}
            nearest = sorted(hosts, key=lambda i: (abs(i - need.word), i))[:MOST_HOSTS]
            choices += [np.intersect1d(carriers, edges.owning(host)) for host in nearest]
        return [Remedy(edges.first + rows, need.cost) for rows in choices if len(rows)]

    def _claimed(
        self, sentence: int, need: Need, edges: Array, words: Sequence[str], carriers: set[str]
    ) -> set[int]:
        """The positions of as many of the `carriers` as other source words call for."""
        cue, found = int(self.forest.trees.word_offsets[sentence]) + need.word, set[int]()
        for word in self.claims.claimed(cue, need.trace, edges, carriers):
            found.add(next((j for j, x in enumerate(words) if x == word and j not in found), -1))
        return found

    def _written(self, edges: Array) -> list[str]:
        """The words of a derivation's rules, whatever forms they have been given since."""
        ids = self.forest.edges.words.take(edges).values
        return self.forest.spell(ids, self.batch.model.target_words)

    def _of_dropped(self, sentence: int, edges: Array) -> Iterator[Need]:
        """Yields the needs of the content words that a derivation's rules drop."""
        first = int(self.forest.trees.word_offsets[sentence])
        for word in (self._dropped[edge] for edge in edges.tolist() if edge in self._dropped):
            trace = self.traces.of_word(self.batch.words[word])[0]
            yield Need(word - first, trace, DROPPED_COST, frozenset())

    @cached_property
    def _dropped(self) -> dict[int, int]:
        """By edge, the content word with a trace that its rule drops. A rule of several words
        that was seen more than once is taken for an idiom."""
        traces, (edge, word, degree) = self.traces, dropped_words(self.forest, self.batch)
        of_words = map(traces.of_word, self.batch.words)
        is_content = [bool(x) and traces.is_content(x[0]) for x in of_words]
        is_alone = np.bincount(edge)[edge] == 1
        is_traced = (free_words(self.batch) & is_content)[word]
        rows = np.flatnonzero(is_traced & (degree > WHOLLY))
        counts = self.batch.model.rule_count[self.forest.edges.rule[edge[rows]]]
        rows = rows[is_alone[rows] | (counts == 1)]
        return dict(zip(edge[rows].tolist(), word[rows].tolist(), strict=True))


def _may_be_negation(traces: Traces, trace: Trace) -> bool:
    return bool(trace.affix) or not traces.is_content(trace)


def _may_share(need: Need, other: Need) -> bool:
    """Whether one carrier may serve both needs."""
    is_near = abs(need.word - other.word) <= TOGETHER
    is_same = need.word == other.word or (is_near and need.trace.cue != other.trace.cue)
    return is_same or not (need.trace.repeats and other.trace.repeats)


def with_taught(needs: list[list[Need]], forest: Forest, batch: Batch) -> list[list[Need]]:
    """The needs, where a word's own translation in a correction or the dictionary will also do."""
    edges, nodes, offsets = forest.edges, forest.nodes, forest.trees.word_offsets
    rows = np.flatnonzero(np.isin(edges.rule, (LEARNED, LISTED)))
    if not len(rows):
        return needs
    own, taught = nodes.own_words(edges.fragments.take(rows)), dict[int, set[str]]()
    is_alone = (own.lengths == 1) | (edges.rule[rows] == LISTED)
    for row, word in zip(own.owners.tolist(), own.values.tolist(), strict=True):
        if is_alone[row]:
            written = forest.spell(edges.words[rows[row]], batch.model.target_words)
            taught.setdefault(word, set()).update(map(str.lower, written))
    return [
        [need._replace(also=need.also | taught.get(first + need.word, set())) for need in some]
        for first, some in zip(offsets.tolist(), needs, strict=False)
    ]
