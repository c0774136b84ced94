"""Phrase-based search (Koehn, Och and Marcu, 2003): the output grows from left to right.

A stack holds the hypotheses that cover so many words, and is filled best first. Its options are the
edges of a forest, and a derivation lists them in the order of the output. The lattice of hypotheses
is a forest again, so the n-best lists are those of the other decoders.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Array, Ragged, check_range, offsets_of
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding._stacks import Stacks
from treemt.decoding.anytime import Outcome, explore
from treemt.decoding.chart import LONGEST_PHRASE
from treemt.decoding.decoder import Decoder, SearchModel
from treemt.decoding.forest import Forest
from treemt.decoding.problem import Problem
from treemt.decoding.span_search import warn_without_chart


class Reordering(NamedTuple):
    """What the search knows of the order of phrases."""

    distortion: str  # the name of the feature that counts the words jumped, negated
    orientations: Sequence[str]  # monotone, swap and jump towards the last phrase, then the next
    scores: Array  # a row for each edge, and a column for each of those
    walls: Array  # no word from such a source word on is translated before all in front of it


class PhraseDecoder(Decoder):
    """Stack decoding over a forest whose edges are phrase pairs."""

    def __init__(
        self,
        forest: Forest,
        words: Vocabulary,
        models: Mapping[str, SearchModel],
        switches: Collection[str],
        reordering: Reordering,
    ) -> None:
        super().__init__(forest, words, models, switches)
        self.distortion, self.orientations, self.turns, self.walls = reordering
        node = forest.edges.fragments.node
        self.first, self.last = forest.nodes.first[node], forest.nodes.last[node]
        check_range(self.last - self.first, 1, LONGEST_PHRASE + 1)
        check_range(self.symbols.values, 0, self.end_word)

    def outcomes(
        self,
        problem: Problem,
        sentences: Iterable[int],
        weights: Mapping[str, float],
        settings: DecodeSettings,
        nbest: int,
        proves: bool,
    ) -> list[Outcome]:
        """Nothing is proved."""
        warn_without_chart(settings.cube_pruning)
        turns = self.turns * np.array([weights[name] for name in self.orientations], float)
        bounds = self.edge_offsets[self.forest.nodes.offsets].tolist()
        words, outcomes = self.forest.trees.word_offsets.tolist(), []
        for i in sentences:
            (a, b), (start, stop) = bounds[i : i + 2], words[i : i + 2]
            spans = self.first[a:b] - start, self.last[a:b] - start
            walls, cost = self.walls[start:stop].view(np.uint8), weights[self.distortion]
            stacks = Stacks(problem, a, *spans, walls, turns, cost, settings.distortion)
            found = self._best_paths(*stacks.search(max(settings.pop_limit, nbest)), nbest)
            outcomes.append(Outcome(found, math.inf, stacks.steps))
        return outcomes

    def _spelled(self, symbols: Ragged, derivations: Ragged) -> Ragged:
        phrases = symbols.take(derivations.values)
        return Ragged(phrases.offsets[derivations.offsets], phrases.values.astype(np.int32))

    def sums(self, derivations: Ragged) -> dict[str, Array]:
        edges, starts = derivations.values, derivations.offsets[:-1]
        first, last = self.first[edges], self.last[edges]
        old_first, old_last = np.roll(first, 1), np.roll(last, 1)
        old_first[starts], old_last[starts] = -1, np.minimum.reduceat(first, starts)
        turn = np.where(first == old_last, 0, np.where(last == old_first, 1, 2))
        before = np.roll(self.turns[edges, 3:], 1, axis=0)
        before[starts] = 0
        values = np.hstack([self.turns[edges, :3], before]) * (turn[:, None] == np.arange(6) % 3)
        own = dict(zip(self.orientations, map(derivations.sums, values.T), strict=True))
        own[self.distortion] = -derivations.sums(np.abs(first - old_last))
        return super().sums(derivations) | own

    def _best_paths(
        self, after: Array, before: Array, edge: Array, scores: Array, nbest: int
    ) -> list[tuple[float, list[int]]]:
        order = np.argsort(after, kind="stable")
        before, edge = before[order], edge[order]
        phrases = self.symbols.take(edge[edge >= 0])
        sizes = np.zeros(len(edge), int)
        sizes[edge >= 0] = phrases.lengths
        goes_back = before >= 0
        variables = before[goes_back].astype(np.uint32) | VARIABLE
        symbols = np.insert(phrases.values, offsets_of(sizes)[:-1][goes_back], variables)
        offsets = offsets_of(np.bincount(after)), offsets_of(sizes + goes_back)
        lattice = Problem(*offsets, symbols, scores[order], [], self.end_word)
        everything = replace(
            DecodeSettings(), beam=math.inf, pop_limit=int(np.bincount(after).max())
        )
        paths = explore(lattice, 0, len(offsets[0]) - 1, everything, nbest).derivations
        return [(score, edge[arcs[:0:-1]].tolist()) for score, arcs in paths]

    def forced(
        self,
        weights: Mapping[str, float],
        settings: DecodeSettings,
        sentence: int,
        words: list[str],
    ) -> list[int]:
        scores, starting = self.edge_scores(weights), defaultdict(list)
        turns = (self.turns * [weights[name] for name in self.orientations]).tolist()
        begin, end = self.forest.trees.word_offsets[sentence : sentence + 2].tolist()
        for edge, side in self.options(sentence, words):
            span = int(self.first[edge]) - begin, int(self.last[edge]) - begin
            for at in range(len(words) + 1):
                if words[at : at + len(side)] == side:
                    starting[at].append((edge, *span, at + len(side)))
        walls, limit = self.walls[begin:end].tolist(), settings.distortion
        # By the number of words covered. A state is a mask, a place in `words`, and the last edge.
        stacks: list[dict[tuple[int, int, int], tuple[float, tuple[int, ...]]]]
        stacks = [{(0, 0, -1): (0.0, ())}, *({} for _ in walls)]
        for covered, stack in enumerate(stacks[:-1]):
            for (mask, at, old), (score, path) in stack.items():
                gap = (~mask & mask + 1).bit_length() - 1
                before = (self.first[old] - begin, self.last[old] - begin) if path else (-1, 0)
                for edge, first, last, stop in starting[at]:
                    bits, jump = (1 << last) - (1 << first), abs(first - before[1])
                    is_far = first > gap and (last - gap > limit or any(walls[gap + 1 : last]))
                    if bits & mask or jump > limit or is_far:
                        continue
                    turn = 0 if not jump else 1 if last == before[0] else 2
                    total = (
                        score + scores[edge] - weights[self.distortion] * jump + turns[edge][turn]
                    )
                    total += turns[old][3 + turn] if path else 0
                    later, state = stacks[covered + last - first], (mask | bits, stop, edge)
                    if state not in later or total > later[state][0]:
                        later[state] = total, (*path, edge)
            stacks[covered] = {}
        whole = [found for (_, at, _), found in stacks[-1].items() if at == len(words)]
        return list(max(whole)[1]) if whole else []
