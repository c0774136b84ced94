"""Makes sure that the forest can write every trace that is needed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, permutations, product

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.data.traces.pieces import attached
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, Proposal
from treemt.features.meaning.needs import Need

SUPPLIED = "supplied"
REACH = 12  # words from a cue, within which another may bear its affix
OF_HOST, ENDING, LEAST_HOSTS = (
    4,
    3,
    3,
)  # forms of a word; letters that tell its kind; words of a kind
UNSEEN_COST = 2  # of a form that the corpus lacks, where that of any other is 1


@dataclass(frozen=True)
class Supplier:
    """Proposes edges that carry traces. They cost enough to be used only where one is lacking."""

    traces: Traces
    forest: Forest
    batch: Batch

    def proposals(self, sentence: int, needs: Sequence[Need]) -> Iterator[Proposal]:
        first, stop = self.forest.trees.word_offsets[sentence : sentence + 2].tolist()
        for word, some in groupby(needs, lambda need: need.word):
            wanted = [need.trace for need in some]
            if not self._has_edge(first + word, wanted):
                yield from self._usual_words(first + word, wanted)
            for trace in (trace for trace in wanted if trace.affix):
                near = np.arange(
                    max(first, first + word - REACH), min(stop, first + word + REACH + 1)
                )
                yield from self._affixed(
                    near[self.batch.is_open[near] & (near != first + word)], first + word, trace
                )

    def _has_edge(self, word: int, wanted: Sequence[Trace]) -> bool:
        """Whether a translation of the word alone carries all the traces."""
        carried = self.traces.carried
        return any(
            all(any(carried(trace, x) for x in side) for trace in wanted)
            for side in self._sides(word)
        )

    def _sides(self, word: int) -> Iterator[list[str]]:
        """Yields the translations of the word alone."""
        edges, leaf = self.forest.edges, self.forest.nodes.leaves[word]
        for row in range(*edges.fragments.node.searchsorted([leaf, leaf + 1]).tolist()):
            yield self.forest.spell(edges.words[row], self.batch.model.target_words)

    def _usual_words(self, word: int, wanted: Sequence[Trace]) -> Iterator[Proposal]:
        for words in product(*(self._spellings(trace.usual) for trace in wanted)):
            for order in permutations(words):
                yield self._proposal(word, order, word)

    def _affixed(self, hosts: Array, cue: int, trace: Trace) -> Iterator[Proposal]:
        """Yields the carriers that the hosts were aligned to, and their own translations with the
        affix, if words of their kind take it."""
        model, trees = self.batch.model, self.forest.trees
        ids = model.target_words.ids(_keys(trace.forms))
        ids, endings = ids[ids >= 0], _endings(trace.affix, trace.forms)
        keys = trees.symbols.keys[trees.word[hosts]]
        strengths = model.lexicon.strength(np.repeat(keys, len(ids)), np.tile(ids, len(keys)))
        for host, row in zip(hosts.tolist(), strengths.reshape(len(keys), len(ids)), strict=True):
            own = [side[0] for side in self._sides(host) if len(side) == 1]
            linked = np.flatnonzero(row)
            best = ids[linked[np.argsort(-row[linked], kind="stable")[:OF_HOST]]].tolist()
            seen = [model.target_words[i] for i in best]
            yield from (self._proposal(host, [form], cue) for form in seen if form not in own)
            plain = [x for x in own if x.islower() and not self.traces.carried(trace, x)]
            for word in plain[:OF_HOST]:
                form = attached(trace.affix, word)
                if form in seen or form in own or not self.traces.carried(trace, form):
                    continue
                if form in trace.forms:
                    yield self._proposal(host, [form], cue)
                elif word[-ENDING:] in endings:
                    yield self._proposal(host, [form], cue, UNSEEN_COST)._replace(like=word)

    def _spellings(self, word: str) -> list[str]:
        """The word in each letter case that the model knows."""
        forms = [*dict.fromkeys([word, word.capitalize(), word.upper()])]
        ids = self.batch.model.target_words.ids(keys_of(forms)).tolist()
        return [form for form, i in zip(forms, ids, strict=True) if i >= 0] or [word]

    def _proposal(self, word: int, side: Sequence[str], cue: int, cost: float = 1) -> Proposal:
        node = self.forest.nodes.leaves[word]
        return Proposal(node, side, SUPPLIED, {SUPPLIED: cost}, (self.batch.words[cue],))


@lru_cache(maxsize=256)
def _keys(forms: tuple[str, ...]) -> Array:
    return keys_of(forms)


@lru_cache(maxsize=256)
def _endings(affix: str, forms: tuple[str, ...]) -> frozenset[str]:
    """The endings of the kinds of word that take the affix."""
    letters = affix.strip("+")
    strip = str.removeprefix if affix.endswith("+") else str.removesuffix
    counts = Counter(stem[-ENDING:] for x in forms if (stem := strip(x, letters)) != x)
    return frozenset(ending for ending, count in counts.items() if count >= LEAST_HOSTS)
