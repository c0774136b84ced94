"""Back-off translations for a rare or unknown word, from known words that share its letters.

Each character n-gram ("run") votes for the target words that it has been aligned to. Stems win
without being identified, because the words that share an ending agree on nothing. Held-out words
show how far a vote can be trusted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import regex

from treemt.components.rules.lexicon import LexicalWeights
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    check_range,
    combine,
    find,
    group,
    offsets_of,
    ranges,
    ranks,
    sorted_group,
    take_rows,
)
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.treebank import Corpus

RUNS, LONGEST = (4, 6), 40  # letters, with a mark at either end of the word
DOUBT = 2  # a run counts as if it were in so many more words, with other links
COMMONEST = 60  # target words, which translate an ending rather than a stem
KEPT, OFFERED = 4, 6  # words for a run, and for a source word
LEAST_LINK, LEAST_VOTE, LEAST_CHANCE = 0.1, 0.02, 0.04
LEVELS = np.array([0.05, 0.1, 0.2, 0.4, 0.8, 1.6])  # of the votes
HELD_OUT = 8  # one word in so many
_is_word = regex.compile(rf"\p{{L}}[\p{{L}}\p{{M}}'-]{{1,{LONGEST}}}").fullmatch


@dataclass(frozen=True)
class WordLinks:
    """Distinct pairs of aligned words, with their translation probabilities."""

    source: Array  # ids
    target: Array
    chance: Array  # of the target word, given the source word

    @staticmethod
    def of(corpus: Corpus, weights: LexicalWeights, words: Vocabulary) -> "WordLinks":
        """The corpus's likely word translations, with source ids from `words`."""
        rows = np.flatnonzero(weights.link_forward >= LEAST_LINK)
        ids = words.ids(keys_of(corpus.trees.symbols.strings))
        source = ids[corpus.trees.word[corpus.link_source[rows]]]
        target = corpus.target.values[corpus.link_target[rows]]
        return WordLinks(source, target, weights.link_forward[rows].astype("f")).distinct()

    def distinct(self) -> "WordLinks":
        return take_rows(self, group(combine(self.source, self.target))[0])


@dataclass(frozen=True)
class Votes:
    """For each character n-gram, the target words that it votes for and their weights."""

    runs: Array  # sorted keys
    targets: Ragged
    weights: Array

    @staticmethod
    def of(runs: Ragged, links: WordLinks, voters: Array) -> "Votes":
        """Counts the votes. `runs` has each source word's n-grams; `voters` are the aligned
        words."""
        known, holders = np.unique(runs.take(voters).values, return_counts=True)
        cast = runs.take(links.source)
        run, target = find(known, cast.values), links.target[cast.owners]
        firsts, cell = sorted_group(run.astype(np.int64) << 32 | target)
        run, target = run[firsts], target[firsts]
        weights = np.bincount(cell, links.chance[cast.owners]) / (holders[run] + DOUBT)
        kept = (weights >= LEAST_VOTE) & (_ranks(run, weights) < KEPT)
        used, sizes = np.unique(run[kept], return_counts=True)
        targets = Ragged(offsets_of(sizes).astype(np.int32), target[kept].astype(np.int32))
        return Votes(known[used], targets, weights[kept].astype(np.float16))

    def tally(self, runs: Ragged) -> tuple[Array, Array, Array]:
        """The best-voted target words of each row of `runs`, as (rows, words, levels of votes)."""
        at = find(self.runs, runs.values)
        owner, at = runs.owners[at >= 0], at[at >= 0]
        sizes = self.targets.offsets[at + 1] - self.targets.offsets[at]
        check_range(sizes, 0, KEPT + 1)
        rows, owner = ranges(self.targets.offsets[at], sizes), np.repeat(owner, sizes)
        firsts, cell = group(combine(owner, self.targets.values[rows]))
        votes = np.bincount(cell, self.weights[rows])
        kept = _ranks(owner[firsts], votes) < OFFERED
        firsts = firsts[kept]
        return owner[firsts], self.targets.values[rows[firsts]], LEVELS.searchsorted(votes[kept])


@dataclass(frozen=True)
class Spellings:
    """The back-off model. Capitalised words are often names, so they have their own chances."""

    votes: Votes
    chances: Array  # that a guess is right: by capital, and level
    copy_chances: Array  # that a rare word stays as it is: by capital

    def guesses(self, words: Sequence[str]) -> tuple[Array, Array, Array]:
        """Likely translations, as (indices into `words`, target ids, probabilities)."""
        row, target, level = self.votes.tally(_runs(words))
        chance = self.chances[_capitals(words)[row], level]
        kept = chance >= LEAST_CHANCE
        return row[kept], target[kept], chance[kept]

    def copy_chance(self, words: Sequence[str]) -> Array:
        """The probability that each word is copied unchanged. It is 1 for what is not a word."""
        is_word = np.array([bool(_is_word(word)) for word in words], bool)
        return np.where(is_word, self.copy_chances[_capitals(words)], 1)


def learn_spellings(
    links: WordLinks, source: Vocabulary, target: Vocabulary, target_counts: Array
) -> Spellings:
    """Trains the back-off model. `source` must have its commonest words first."""
    runs, capitals = _runs(source.strings), _capitals(source.strings)
    voters = np.unique(links.source)
    rare = voters[(voters >= len(source) // 2) & (runs.lengths[voters] > 0)]
    is_copy = source.caseless().keys[links.source] == target.caseless().keys[links.target]
    copied = np.isin(rare, links.source[is_copy])
    copy_chances = _share(capitals[rare], copied, 2, 0.5)
    useful = np.array([bool(_is_word(word)) for word in target.strings])
    useful[np.argsort(-target_counts, kind="stable")[: min(COMMONEST, len(target) // 50)]] = False
    links = take_rows(links, np.flatnonzero(useful[links.target] & ~is_copy))

    held = rare[::HELD_OUT]
    others = take_rows(links, np.flatnonzero(~np.isin(links.source, held)))
    row, guess, level = Votes.of(runs, others, np.setdiff1d(voters, held)).tally(runs.take(held))
    right = np.isin(combine(held[row], guess), combine(links.source, links.target))
    width = len(LEVELS) + 1
    chances = _share(capitals[held[row]] * width + level, right, 2 * width, 0.0)
    return Spellings(Votes.of(runs, links, voters), chances.reshape(2, width), copy_chances)


def _runs(words: Sequence[str]) -> Ragged:
    marked = [f"<{word.lower()}>" if _is_word(word) else "" for word in words]
    keys = keys_of(w[i : i + n] for w in marked for n in RUNS for i in range(len(w) - n + 1))
    return Ragged(offsets_of([sum(max(len(w) - n + 1, 0) for n in RUNS) for w in marked]), keys)


def _capitals(words: Sequence[str]) -> Array:
    return np.array([word[:1].isupper() for word in words], int)


def _ranks(groups: Array, weights: Array) -> Array:
    return ranks(groups, (weights * 2**20).astype(np.int64))[1]


def _share(kinds: Array, hits: Array, size: int, prior: float) -> Array:
    """The share of hits in each kind, smoothed towards `prior`."""
    return (np.bincount(kinds, hits, size) + 4 * prior) / (np.bincount(kinds, minlength=size) + 4)
