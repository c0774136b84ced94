"""All the ways to guess at a word, each with a measure of how often it is right."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.features.guesses.bundles import Bundle, Bundles, Guess, WordTable, is_word
from treemt.features.guesses.compounds import Compounds, learn_compounds
from treemt.features.guesses.reduction import Reductions, learn_reductions
from treemt.features.guesses.transliteration import Transliterator, learn_transliterator

OF_ONE_WORD = ("reduced", "split", "transliterated")
LEVELS = np.array([0.01, 0.03, 0.1, 0.3, 0.6])  # of a guess's own chance
OFFERED, LEAST_CHANCE, LEAST_COPIED = 6, 0.02, 0.1
DOUBT = 2  # so many failures are added to every count
HELD_OUT, MOST_HELD, MOST_MINED, LONGEST_MINED = 8, 1500, 40_000, 16


@dataclass(frozen=True)
class Guesser:
    """The back-off models for unknown words, calibrated on held-out rare words."""

    table: WordTable
    trust: Array  # [kind, has a capital, is a known target word, level]: the share that was right
    names: Array  # of the rare words with a capital, the shares that keep it and that are copied
    reduced: Reductions | None
    split: Compounds | None
    transliterated: Transliterator | None
    joined: Compounds | None

    @property
    def kinds(self) -> list[str]:
        """The kinds of guess that the corpus has shown to work."""
        trusted = self.trust.reshape(len(OF_ONE_WORD), -1).max(axis=1) >= LEAST_CHANCE
        flags = *trusted, self.joined, self.names[1] >= LEAST_COPIED
        return list(compress([*OF_ONE_WORD, "joined", "kept"], flags))

    def keeps(self, word: str, count: float) -> list[Guess]:
        """The guess that a capitalised word is a name to copy. It is less likely the higher the
        word's `count` in training."""
        return [Guess((word,), float(self.names[1]) / (1 + count) ** 0.5)]

    def guesses(self, kind: str, words: Sequence[str], known: Vocabulary) -> list[list[Guess]]:
        """For each word, its best guesses of one kind, with calibrated probabilities."""
        trust = self.trust[OF_ONE_WORD.index(kind)]
        is_trusted = trust.max(axis=(1, 2)) >= LEAST_CHANCE  # without a capital, and with one
        asked = [word for word in dict.fromkeys(words) if is_trusted[int(word[0].isupper())]]
        untried = zip(asked, self.untried(kind, asked), strict=True)
        pairs = [(word, guess) for word, some in untried for guess in some]
        chances = trust[_cells(pairs, known)] * [guess.chance**0.1 for _, guess in pairs]  # no ties
        found = defaultdict(list)
        for (word, guess), chance in zip(pairs, chances.tolist(), strict=True):
            if chance >= LEAST_CHANCE:
                found[word].append(Guess(guess.words, chance, guess.parts))
        return [_best(found[word])[:OFFERED] for word in words]

    def joins(self, run: Sequence[str]) -> list[Guess]:
        """The likeliest target compounds for two or three source words."""
        found = _best(self.joined.join(run, self.table)) if self.joined else []
        return [guess for guess in found if guess.chance >= LEAST_CHANCE / 10][:OFFERED]

    def untried(self, kind: str, words: Sequence[str]) -> list[list[Guess]]:
        """For each word, its guesses of one kind, with probabilities that are not yet
        calibrated."""
        if kind == "reduced" and self.reduced:
            return [_best(self.reduced.guesses(word, self.table)) for word in words]
        if kind == "split" and self.split:
            return [_best(self.split.split(word, self.table)) for word in words]
        if kind == "transliterated" and self.transliterated:
            return self.transliterated.guesses(words)
        return [[] for _ in words]


def learn_guesser(
    forward: Bundles, reverse: Bundles, source: Vocabulary, target: Vocabulary, seed: int
) -> Guesser:
    """Trains and calibrates all the back-off models. `forward` has the bundles of source words,
    whose ids go by frequency, and `reverse` those of target words."""
    table, back = WordTable.of(forward, source, target), WordTable.of(reverse, target, source)
    random = np.random.default_rng(seed)
    totals = np.bincount(forward.word, forward.count, len(source))
    usable = np.array([bool(is_word(word)) for word in source.strings]) & (totals > 0)
    rare = random.permutation(np.flatnonzero(usable & (totals <= 2)))
    held = rare[: min(len(rare) // HELD_OUT, MOST_HELD)]
    is_held = np.isin(forward.word, held)
    likely = usable[forward.word] & ~is_held & (forward.count >= 0.2 * totals[forward.word])
    linked = list(forward.spelled(likely, source, target))
    guesser = Guesser(
        table=table,
        trust=np.zeros((len(OF_ONE_WORD), 2, 2, len(LEVELS) + 1), np.float32),
        names=_names(forward.spelled(np.isin(forward.word, rare), source, target)),
        reduced=learn_reductions(
            (word.lower(), run[0]) for word, run, _ in linked if len(run) == 1
        ),
        split=learn_compounds(forward.spelled(forward.run.lengths > 1, source, target), back),
        transliterated=learn_transliterator(_respelled(linked, random)),
        joined=learn_compounds(reverse.spelled(reverse.run.lengths > 1, target, source), table),
    )
    truths = defaultdict[str, set[str]](set)
    for word, run, _ in forward.spelled(is_held, source, target):
        truths[word] |= {"".join(run).lower(), *map(str.lower, run)}
    # A held-out word's translation is known only because of that word, unless it occurs elsewhere.
    others = np.unique(forward.run.take(np.flatnonzero(~is_held)).values)
    known = target.take(others)
    trust = np.array([_trust(guesser, kind, truths, known) for kind in OF_ONE_WORD])
    return replace(guesser, trust=trust)


def _respelled(bundles: Sequence[Bundle], random: np.random.Generator) -> list[tuple[str, str]]:
    """Pairs that may be transliterations. Each target counts once, or `the` would be one."""
    spelled = {
        text: word.lower()
        for word, run, _ in reversed(bundles)
        if (text := " ".join(run).lower()) != word.lower()
        and max(len(word), len(text)) <= LONGEST_MINED
        and is_word(text.replace(" ", "-") + "-")
    }
    pairs = [(word, text) for text, word in spelled.items()]
    return [pairs[i] for i in random.permutation(len(pairs))[:MOST_MINED]]


def _names(bundles: Iterable[Bundle]) -> Array:
    found = [
        (any(other[0].isupper() for other in run), word in run)
        for word, run, _ in bundles
        if word[0].isupper()
    ]
    return (np.reshape(found, (-1, 2)).sum(axis=0) / (len(found) + DOUBT)).astype(np.float32)


def _trust(guesser: Guesser, kind: str, truths: dict[str, set[str]], known: Vocabulary) -> Array:
    hits, tries = np.zeros((2, *guesser.trust.shape[1:]), np.float32)
    untried = zip(truths, guesser.untried(kind, list(truths)), strict=True)
    pairs = [(word, guess) for word, some in untried for guess in some]
    cells = _cells(pairs, known)
    np.add.at(tries, cells, 1)
    np.add.at(hits, cells, ["".join(guess.words).lower() in truths[word] for word, guess in pairs])
    return hits / (tries + DOUBT)


def _cells(pairs: Sequence[tuple[str, Guess]], known: Vocabulary) -> tuple[Array, ...]:
    """For each word with a guess, its cell in a table of `Guesser.trust`."""
    ids = known.ids(keys_of(word for _, guess in pairs for word in guess.words))
    unknown = Ragged(offsets_of([len(guess.words) for _, guess in pairs]), ids).sums(ids < 0)
    level = LEVELS.searchsorted([guess.chance for _, guess in pairs])
    return np.array([word[0].isupper() for word, _ in pairs], int), 1 * (unknown == 0), level


def _best(guesses: Iterable[Guess]) -> list[Guess]:
    """The likeliest way to each text, likeliest first."""
    found: dict[tuple[str, ...], Guess] = {}
    for guess in sorted(guesses, key=lambda guess: -guess.chance):
        found.setdefault(guess.words, guess)
    return list(found.values())[: 3 * OFFERED]
