"""Makes sure that the forest can write every trace that is needed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, permutations, product

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.data.traces.pieces import attached, letters_of
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, Proposal
from treemt.features.meaning.needs import Need
from treemt.features.spelled_edges import word_translations

SUPPLIED = "supplied"
REACH = 12  # words from a cue, within which another may bear its affix
OF_HOST = 4  # forms that are tried for one word
ENDING, LEAST_HOSTS = 3, 3  # letters that tell a word's kind; words of a kind that take the affix
# The costs of a form that the corpus lacks, and of the usual word of a trace that is an affix,
# which has a meaning of its own besides. That of any other proposal is 1.
UNSEEN_COST, AFFIXED_WORD_COST = 2, 4


class Supplier:
    """Proposes edges that carry traces. They cost enough to be used only where one is lacking."""

    def __init__(
        self, traces: Traces, forest: Forest, batch: Batch, needs: Sequence[Sequence[Need]]
    ) -> None:
        self.traces, self.forest, self.batch = traces, forest, batch
        firsts = forest.trees.word_offsets.tolist()
        wanted = {
            first + need.word + step
            for first, some in zip(firsts, needs, strict=False)
            for need in some
            for step in (range(-REACH, REACH + 1) if need.trace.affix else [0])
        }
        self.needs = needs
        self.sides = word_translations(forest, batch, sorted(wanted & {*range(len(batch.words))}))

    def proposals(self, sentence: int) -> Iterator[Proposal]:
        first, stop = self.forest.trees.word_offsets[sentence : sentence + 2].tolist()
        for word, some in groupby(self.needs[sentence], lambda need: first + need.word):
            wanted = [need.trace for need in some]
            if not any(self._carries_all(side, wanted) for side in self.sides[word]):
                yield from self._usual_words(word, wanted)
            for trace in (trace for trace in wanted if trace.affix):
                near = np.arange(max(first, word - REACH), min(stop, word + REACH + 1))
                yield from self._affixed(
                    near[self.batch.is_open[near] & (near != word)], word, trace
                )

    def _carries_all(self, side: Sequence[str], wanted: Sequence[Trace]) -> bool:
        return all(any(self.traces.is_carrier(x, trace) for x in side) for trace in wanted)

    def _usual_words(self, word: int, wanted: Sequence[Trace]) -> Iterator[Proposal]:
        cost = AFFIXED_WORD_COST if any(trace.affix for trace in wanted) else 1
        for words in product(*(self._spellings(trace.usual) for trace in wanted)):
            for order in permutations(words):
                yield self._proposal(word, order, word, cost)

    def _affixed(self, hosts: Array, cue: int, trace: Trace) -> Iterator[Proposal]:
        """Yields the carriers that the hosts were aligned to, and their own translations with the
        affix, if words of their kind take it."""
        model, trees = self.batch.model, self.forest.trees
        forms, form_keys, endings = _paradigm(trace.affix, trace.forms)
        ids = model.target_words.ids(form_keys)
        ids = ids[ids >= 0]
        keys = trees.symbols.keys[trees.word[hosts]]
        strengths = model.lexicon.strength(np.repeat(keys, len(ids)), np.tile(ids, len(keys)))
        for host, row in zip(hosts.tolist(), strengths.reshape(len(keys), len(ids)), strict=True):
            own = [side[0] for side in self.sides[host] if len(side) == 1]
            linked = np.flatnonzero(row)
            best = ids[linked[np.argsort(-row[linked], kind="stable")[:OF_HOST]]].tolist()
            seen = [model.target_words[i] for i in best]
            yield from (self._proposal(host, [form], cue) for form in seen if form not in own)
            for word in [word for word in own if word.islower()][:OF_HOST]:
                form = attached(trace.affix, word)
                if form in forms and form not in (*seen, *own):
                    yield self._proposal(host, [form], cue)
                elif (
                    form not in forms
                    and word[-ENDING:] in endings
                    and self._is_made_carrier(word, trace)
                ):
                    yield self._proposal(host, [form], cue, UNSEEN_COST)._replace(like=word)

    def _is_made_carrier(self, word: str, trace: Trace) -> bool:
        is_carrier = self.traces.is_carrier
        return not is_carrier(word, trace) and is_carrier(attached(trace.affix, word), trace)

    def _spellings(self, word: str) -> list[str]:
        """The word in each letter case that the model knows."""
        forms = [*dict.fromkeys([word, word.capitalize(), word.upper()])]
        ids = self.batch.model.target_words.ids(keys_of(forms)).tolist()
        return [form for form, i in zip(forms, ids, strict=True) if i >= 0] or [word]

    def _proposal(self, word: int, side: Sequence[str], cue: int, cost: float = 1) -> Proposal:
        node = self.forest.nodes.leaves[word]
        return Proposal(node, side, SUPPLIED, {SUPPLIED: cost}, (self.batch.words[cue],))


@lru_cache(maxsize=256)
def _paradigm(affix: str, forms: tuple[str, ...]) -> tuple[frozenset[str], Array, frozenset[str]]:
    """The forms as a set and as keys, and the endings of the kinds of word that take the affix."""
    strip = str.removeprefix if affix.endswith("+") else str.removesuffix
    counts = Counter(stem[-ENDING:] for x in forms if (stem := strip(x, letters_of(affix))) != x)
    endings = frozenset(ending for ending, count in counts.items() if count >= LEAST_HOSTS)
    return frozenset(forms), keys_of(forms), endings
