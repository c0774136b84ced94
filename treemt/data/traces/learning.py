"""Learns which words and affixes always leave a trace in a translation, and what the trace is.

Each cue first gets the traces that its own sentences show (covering.py). A rare one shows only a
part of its trace, so it may take over that of a common word, as "won't" takes that of "not".
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy.special import bdtr

from treemt.core.storage.arrays import Ragged
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.traces.covering import Coverer, Cue, beyond_chance
from treemt.data.traces.pieces import LEAST_STEMS, SHORT_PIECE, ends_of, letters_of, on_any_stem
from treemt.data.traces.table import Trace, Traces, TraceTable
from treemt.data.traces.text import Text, matrix_of

T = TypeVar("T")
LEAST_SENTENCES, COMMONEST = 4, 0.3  # of a word with a trace, and the greatest share of them
OF_WORD, OF_AFFIX, OF_ANY_STEM = 0.6, 0.25, 0.75  # the least reliability of each kind of cue
MOST_STEMS, AFFIX_SENTENCES = 400, 60  # that an affix is judged by
LENDERS, LENDER_SENTENCES = 60, 100  # the most words whose traces others take over, and how common
LEAST_LIFT, LEAST_EVIDENCE = 2.5, 6  # over chance, and in nats, of a trace that is taken over
# A cue is as sure as its lender if it has so many sentences, and its hits are at least so likely.
ALIKE_SENTENCES, ALIKE = 10, 0.02
DOUBT = 3  # stems, with which an affix is first taken to be like the others
Found = dict[str, list[Trace]]  # by cue


def learn_traces(source: Text, target: Text) -> Traces:
    """The traces of the source's words and affixes in the target."""
    coverer, places = Coverer(source, target), source.places
    most = COMMONEST * len(source)
    is_cue = (places.lengths >= LEAST_SENTENCES) & (places.lengths <= most)
    words = [Cue(source.words[i], places[i], 2, OF_WORD) for i in np.flatnonzero(is_cue).tolist()]
    found = {
        cue.name: [coverer.with_repeats(x, source.repetitions[word]) for x in coverer.traces(cue)]
        for word, cue in zip(np.flatnonzero(is_cue).tolist(), words, strict=True)
    }
    lenders = _Lenders(coverer, words, found)
    found |= lenders.lend(words, found)
    found |= {source.words[i]: [] for i in np.flatnonzero(places.lengths > most).tolist()}

    def of_affixes(by_affix: Mapping[str, Sequence[int]], least: float) -> Found:
        cues = [_affix_cue(name, places, some, least) for name, some in by_affix.items()]
        return lenders.lend(cues, {cue.name: coverer.traces(cue) for cue in cues})

    affixed = _affixed_words(source)
    found |= of_affixes({a: [word for word, _ in some] for a, some in affixed.items()}, OF_AFFIX)
    # An affix such as n't leaves its trace even where the stem is not known, as in mustn't.
    sure = {affix for affix in affixed if found[affix] and _is_sure(affix, found[affix][0])}
    found |= of_affixes(_words_with(source, sure), OF_ANY_STEM)

    keeps_stem = {
        affix: [
            coverer.has(places[word][0], found[stem][0])
            for word, stem in _spread(some)
            if found.get(stem)
        ]
        for affix, some in affixed.items()
    }
    prefixes_inflect = _inflects_by_prefix(
        affixed, {a: x for a, x in keeps_stem.items() if a not in sure}
    )
    return Traces(
        source=source.affixes,
        target=target.affixes,
        by_cue=TraceTable.of(found),
        corpus_size=np.array([len(source)]),
        meaningful=Vocabulary.of([*_meaningful(keeps_stem, found, prefixes_inflect)]),
        prefixes_inflect=np.array([prefixes_inflect]),
    )


class _Lenders:
    """The common words whose traces have the most pieces, and where those traces are."""

    def __init__(self, coverer: Coverer, words: Sequence[Cue], found: Found) -> None:
        common = [
            cue for cue in words if len(cue.sentences) >= LENDER_SENTENCES and found[cue.name]
        ]
        common.sort(key=lambda cue: -len(found[cue.name][0].pieces) * len(cue.sentences))
        self.traces = [found[cue.name][0] for cue in common[:LENDERS]]
        self.affixes, self.lengths = coverer.target.affixes, coverer.words.lengths
        self.lacks_word = np.ones((len(self.lengths), len(self.traces)), np.float32)
        self.has_trace = np.zeros_like(self.lacks_word)  # in the sentences without its word
        for column, (cue, trace) in enumerate(zip(common, self.traces, strict=False)):
            self.lacks_word[cue.sentences, column] = 0
            self.has_trace[:, column] = coverer.sentences_with(trace) * self.lacks_word[:, column]

    def lend(self, cues: Sequence[Cue], own: Found) -> Found:
        """Each cue's traces, with the lender's that fits it best, if any does. That one replaces an
        own trace of the same words, if it is more reliable."""
        found = {cue.name: own[cue.name] for cue in cues}
        if not (cues and self.traces):
            return found
        rows = Ragged.join([Ragged(np.array([0, len(x.sentences)]), x.sentences) for x in cues])
        sentences = matrix_of(rows, len(self.lengths))
        tried, hits = sentences @ self.lacks_word, sentences @ self.has_trace
        lengths = self.lacks_word * self.lengths[:, None]
        rates = (self.has_trace.sum(axis=0) + 1) / (lengths.sum(axis=0) + 1)
        chances = 1 - np.exp(-rates * (sentences @ lengths + 1) / np.maximum(tried, 1))
        shares = hits / (tried + 1)
        evidence = hits * np.log(np.maximum(shares, 1e-9) / chances)
        evidence += (tried - hits) * np.log((1 - shares) / (1 - chances + 1e-9))
        evidence[(shares < LEAST_LIFT * chances) | (2 * tried < rows.lengths[:, None])] = 0
        for row in np.flatnonzero(evidence.max(axis=1) >= LEAST_EVIDENCE).tolist():
            cue, best = cues[row], evidence[row].argmax()
            lent, reliability = (
                self.traces[best],
                beyond_chance(shares[row, best], chances[row, best]),
            )
            usual = 1 - (1 - lent.reliability) * (1 - chances[row, best])
            if reliability >= OF_WORD and _is_alike(hits[row, best], tried[row, best], usual):
                reliability = max(reliability, lent.reliability)
            else:
                lent = lent._replace(sentences=len(cue.sentences))
            lent = lent._replace(cue=cue.name, reliability=reliability)
            same = [
                x for x in own[cue.name] if lent.pieces & (x.pieces | self.affixes.pieces(x.usual))
            ]
            if reliability >= max([cue.least_reliability, *(x.reliability for x in same)]):
                pieces = lent.pieces.union(*(x.pieces for x in same))
                lent = lent._replace(pieces=pieces, usual=same[0].usual if same else lent.usual)
                found[cue.name] = [lent, *(x for x in own[cue.name] if x not in same)]
        return found


def _is_alike(hits: float, tried: float, chance: float) -> bool:
    """Whether so few hits are plausible if each try has this chance."""
    return tried >= ALIKE_SENTENCES and bool(bdtr(round(hits), round(tried), chance) >= ALIKE)


def _affix_cue(name: str, places: Ragged, words: Sequence[int], least: float) -> Cue:
    """Each word gives only a few sentences, and a piece needs those of several words. Or else the
    trace of an affix would be that of its commonest words."""
    each = -(-AFFIX_SENTENCES // len(words))
    rows = np.unique(np.concatenate([places[word][:each] for word in _spread(words)]))
    count = max(min(LEAST_STEMS * each, len(rows) // 2), LEAST_STEMS, len(rows) // 40)
    return Cue(name, rows, count, least)


def _affixed_words(source: Text) -> dict[str, list[tuple[int, str]]]:
    """For each productive affix, the words that have it, with their stems."""
    found = defaultdict(list)
    for number, word in enumerate(source.words):
        for affix, stem in source.affixes.analyses(word):
            found[affix].append((number, stem))
    return found


def _is_sure(affix: str, trace: Trace) -> bool:
    """Whether an affix has a reliable trace, and not just because its words are copied."""
    is_copy = any(
        letters_of(affix) in piece or letters_of(piece) in affix for piece in trace.pieces
    )
    return trace.reliability >= OF_ANY_STEM and not is_copy


def _words_with(source: Text, affixes: set[str]) -> dict[str, list[int]]:
    """For each of the affixes on any stem, the words that begin or end with its letters."""
    found = defaultdict(list)
    for number, word in enumerate(source.words):
        for affix in filter(affixes.__contains__, ends_of(word)):
            found[on_any_stem(affix)].append(number)
    return found


def _inflects_by_prefix(
    affixed: Mapping[str, Sequence[object]], keeps_stem: Mapping[str, list[bool]]
) -> bool:
    """Whether more words keep the trace of their stem under a short prefix than a short suffix."""
    balance = 0.0
    for affix, kept in keeps_stem.items():
        if len(letters_of(affix)) < SHORT_PIECE:
            words = len(affixed[affix]) * sum(kept) / (len(kept) + 1)
            balance += words if affix.endswith("+") else -words
    return balance > 0


def _meaningful(
    keeps_stem: Mapping[str, list[bool]], found: Found, prefixes_inflect: bool
) -> Iterator[str]:
    """Yields the affixes that change a word's meaning.

    `keeps_stem` tells for each affixed word whether its sentence has the trace of its stem.
    Inflection keeps that trace, and has no reliable one of its own. A language inflects mostly at
    one end of its words, so at the other an affix is meaningful unless it is shown not to be."""
    inflecting = {a for a in keeps_stem if a.endswith("+") == prefixes_inflect}
    every = [kept for affix in inflecting for kept in keeps_stem[affix]]
    usual = (sum(every) + 1) / (len(every) + 2)
    for affix, kept in keeps_stem.items():
        reliability = found[affix][0].reliability if found[affix] else 0
        expected = usual * (len(kept) + DOUBT)
        if affix in inflecting:
            if reliability >= OF_ANY_STEM or sum(kept) + DOUBT * usual < 0.5 * expected:
                yield affix
        elif reliability or sum(kept) < 0.8 * expected:
            yield affix


def _spread(items: Sequence[T]) -> Sequence[T]:
    return items[:: -(-len(items) // MOST_STEMS)]
