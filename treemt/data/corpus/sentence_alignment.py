"""Pairs the sentences of two running texts, with no model (after Moore, 2002).

A first pass goes by lengths (Gale and Church, 1993) and by words that both sides share. Its surest
pairs teach a lexicon, which the next passes use too. Each pass sums over the alignments in a band
round the last one, so time is linear.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.data.corpus.word_evidence import WordEvidence

# How many sentences of each side make one step, with the chance of that step
STEPS = {(1, 1): 0.9, (1, 0): 0.035, (2, 1): 0.01, (1, 2): 0.01, (2, 2): 0.003}
STEPS |= {(3, 1): 0.003, (1, 3): 0.003, (0, 1): 0.035}
PASSES, SURE = 3, 0.9  # the chance from which a pair teaches the lexicon
NARROWEST, WIDEST, BLOCK = 24, 400, 64  # sentences on either side of the last path; rows at once
OUTLIERS, SLACK = 0.05, 12  # the share of pairs whose lengths tell nothing; characters
ACROSS_PARAGRAPHS = 0.1  # the factor of a step that joins paragraphs


class Text(NamedTuple):
    sentences: list[str]
    paragraphs: list[int]  # the number of each one's paragraph


class Pair(NamedTuple):
    source: range  # of sentences. One side may be empty
    target: range
    chance: float


def align_sentences(source: Text, target: Text) -> list[Pair]:
    """Every sentence is in one pair, and the pairs are in order."""
    rows, columns = len(source.sentences), len(target.sentences)
    if not (rows and columns):
        return [Pair(range(rows), range(columns), 1.0)] if rows or columns else []
    scorer = _Scorer(source, target)
    ends = [sums / sums[-1] for sums in scorer.sums]
    centres, width, passes = np.searchsorted(ends[1], ends[0]), NARROWEST, 0
    while passes < PASSES:
        band = _Band.around(centres, width, columns)
        pairs = band.best_path(scorer.scores(band))
        stops = np.array([(0, 0), *((x.source.stop, x.target.stop) for x in pairs)])
        found = np.interp(np.arange(rows + 1), *stops.T).astype(int)
        if band.is_tight(stops, columns) and width < WIDEST:
            width *= 2
        else:
            width, passes = NARROWEST, passes + 1
            sure = [x for x in pairs if len(x.source) == len(x.target) == 1 and x.chance > SURE]
            scorer.learn(sure if passes < PASSES else [])
        centres = found
    return pairs


@dataclass(frozen=True)
class _Band:
    """The cells of the search: after i source sentences, `firsts[i]` target sentences or more."""

    firsts: Array
    width: int

    @staticmethod
    def around(centres: Array, reach: int, columns: int) -> "_Band":
        centres = np.append(0, np.append(centres[1:-1], columns))
        width = min(2 * max(reach, int(np.diff(centres).max())) + 1, columns + 1)
        return _Band(np.clip(centres - width // 2, 0, columns + 1 - width), width)

    def is_tight(self, stops: Array, columns: int) -> bool:
        """Whether a path comes so near an edge that a better one may lie outside."""
        firsts, margin = self.firsts[stops[:, 0]], self.width // 8
        at_left = (firsts > 0) & (stops[:, 1] < firsts + margin)
        at_right = (firsts + self.width <= columns) & (stops[:, 1] >= firsts + self.width - margin)
        return bool((at_left | at_right).any())

    def best_path(self, scores: Array) -> list[Pair]:
        """`scores[s, i, c]` is the log-score of step s into cell c of row i."""
        forward, backward = self._sums(scores), self._sums(scores, is_backward=True)
        pairs, i, c = [], len(self.firsts) - 1, self.width - 1
        while i or c:
            j, choices = self.firsts[i] + c, []
            for s, (a, b) in enumerate(STEPS):
                if a <= i and 0 <= (before := j - b - self.firsts[i - a]) < self.width:
                    choices.append((forward[i - a, before] + scores[s, i, c], a, b, before))
            score, a, b, before = max(choices)
            chance = math.exp(min(score + backward[i, c] - forward[-1, -1], 0))
            pairs.append(Pair(range(i - a, i), range(j - b, j), chance))
            i, c = i - a, before
        return pairs[::-1]

    def _sums(self, scores: Array, is_backward: bool = False) -> Array:
        """The log of the sum over all paths to each cell, or from it."""
        rows, width = len(self.firsts), self.width
        found, direction = np.full((rows, width), -np.inf), -1 if is_backward else 1
        found[(-1, -1) if is_backward else (0, 0)] = 0
        skips = math.log(STEPS[0, 1]) * np.arange(width)
        for i in range(rows)[::direction]:
            row = found[i]
            for s, (a, b) in enumerate(STEPS):
                if a and 0 <= (other := i - a * direction) < rows:
                    early, late = (i, other) if is_backward else (other, i)
                    shift = int(self.firsts[late] - self.firsts[early]) - b
                    start, stop = max(-shift, 0), min(width - shift, width)
                    if start >= stop:
                        continue
                    into, out_of = slice(start, stop), slice(start + shift, stop + shift)
                    own, theirs = (out_of, into) if is_backward else (into, out_of)
                    row[own] = np.logaddexp(row[own], found[other, theirs] + scores[s, late, into])
            row[::direction] = np.logaddexp.accumulate(row[::direction] - skips) + skips
        return found


class _Scorer:
    """A step's score is its log-chance, and the log-odds that its sides translate each other."""

    def __init__(self, source: Text, target: Text) -> None:
        texts = source, target
        self.words = WordEvidence(source.sentences, target.sentences)
        self.sums = [np.cumsum([0, *(len(x) + 1 for x in text.sentences)]) for text in texts]
        self.paragraphs = [np.array(text.paragraphs) for text in texts]
        lengths = [np.log(np.diff(sums) + SLACK) for sums in self.sums]
        self.spread = max(float(np.std(lengths[0]) + np.std(lengths[1])) / 2, 0.3)
        self.ratio, self.deviation = float(np.mean(lengths[1]) - np.mean(lengths[0])), 0.2
        self.means = [float(np.mean(some)) for some in lengths]

    def learn(self, sure: list[Pair]) -> None:
        if len(sure) >= 20:
            rows, columns = np.array([(x.source.start, x.target.start) for x in sure]).T
            self.words.learn(rows, columns)
            ratios = np.log(
                (np.diff(self.sums[1])[columns] + SLACK) / (np.diff(self.sums[0])[rows] + SLACK)
            )
            self.ratio, self.deviation = float(np.median(ratios)), max(float(np.std(ratios)), 0.1)

    def scores(self, band: _Band) -> Array:
        found = np.empty((len(STEPS), len(band.firsts), band.width), np.float32)
        for start in range(0, len(band.firsts), BLOCK):
            rows = np.arange(start, min(start + BLOCK, len(band.firsts)))[:, None]
            columns = band.firsts[rows] + np.arange(band.width)
            evidence = self.words.between(
                range(start, rows[-1, 0] + 1), range(columns[0, 0], columns[-1, -1] + 1)
            )
            for s, ((a, b), chance) in enumerate(STEPS.items()):
                score = np.full(columns.shape, math.log(chance))
                if a and b:
                    score += evidence(a, b)[rows - start, columns - columns[0, 0]]
                    score += self._of_lengths(rows, columns, a, b)
                found[s, rows[:, 0]] = np.where((rows >= a) & (columns >= b), score, -np.inf)
        return found

    def _of_lengths(self, rows: Array, columns: Array, a: int, b: int) -> Array:
        lengths, joined, by_chance = [], np.zeros(columns.shape), np.zeros(columns.shape)
        for side, (stops, count) in enumerate([(rows, a), (columns, b)]):
            starts, paragraphs = np.maximum(stops - count, 0), self.paragraphs[side]
            lengths.append(np.log(self.sums[side][stops] - self.sums[side][starts] + SLACK))
            joined += paragraphs[np.maximum(stops - 1, 0)] - paragraphs[starts]
            usual = self.means[side] + math.log(count)
            by_chance += _log_normal(lengths[side] - usual, self.spread) / 2
        odds = _log_normal(lengths[1] - lengths[0] - self.ratio, self.deviation) - by_chance
        mixed = np.logaddexp(math.log(1 - OUTLIERS) + odds, math.log(OUTLIERS))
        return mixed + joined * math.log(ACROSS_PARAGRAPHS)


def _log_normal(distance: Array, deviation: float) -> Array:
    return -0.5 * (distance / deviation) ** 2 - math.log(deviation)
