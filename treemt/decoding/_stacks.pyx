# cython: boundscheck=False
"""The stacks of phrases.py, for one sentence. The caller has checked every index."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from treemt.decoding.problem cimport Problem, State, feed
from treemt.core.storage.keys cimport mix
from treemt.core.storage.vectors cimport to_array

cdef enum:
    WINDOW = 61  # words of a phrase, and of a jump, and one more


cdef struct Coverage:
    int32_t gap  # the first word that is left
    uint64_t beyond  # a bit for each word from there on


cdef struct Hypothesis:
    double score
    Coverage coverage
    State state
    int32_t edge, first, last  # its latest phrase


cdef struct Move:
    # A hypothesis and a span, whose options are tried best first.
    int32_t hypothesis, first, last, rank
    Coverage coverage
    double rest  # the estimate for the words that are still left


cdef struct Arc:
    int32_t before, after, edge
    double score


cdef class Stacks:
    cdef Problem problem
    cdef const double[:, ::1] turns
    cdef int32_t size, limit, longest
    cdef double distortion
    cdef vector[vector[pair[double, int32_t]]] options  # of each span: minus the estimate, the edge
    cdef vector[double] future
    cdef vector[int32_t] walls  # the next after each word
    cdef vector[Hypothesis] hypotheses
    cdef vector[int32_t] stacks  # where each starts
    cdef vector[Arc] arcs
    cdef readonly int64_t steps

    def __init__(
        self, Problem problem, int32_t start, const int32_t[::1] first, const int32_t[::1] last,
        const uint8_t[::1] walls, const double[:, ::1] turns, double distortion, int32_t limit,
    ):
        """The options are the problem's edges from `start` on. `turns` has each edge's weighted
        scores for the six orientations."""
        cdef int32_t i, j, k, size = walls.shape[0]
        self.problem, self.turns, self.distortion, self.limit = problem, turns, distortion, limit
        self.size = size
        self.options.resize(size * WINDOW)
        for i in range(first.shape[0]):
            self.longest = max(self.longest, last[i] - first[i])
            self.options[first[i] * WINDOW + last[i] - first[i]].push_back(pair[double, int32_t](
                -problem.scores[start + i] - problem.words_score(start + i, problem.scorer.unknown_start),
                start + i))
        for i in range(size * WINDOW):
            sort(self.options[i].begin(), self.options[i].end())
        self.future.assign((size + 1) * (size + 1), -INFINITY)
        for j in range(size + 1):
            self.future[j * (size + 1) + j] = 0
            for i in range(j - 1, -1, -1):
                for k in range(1, min(self.longest, j - i) + 1):
                    if not self.options[i * WINDOW + k].empty():
                        self.future[i * (size + 1) + j] = max(
                            self.future[i * (size + 1) + j],
                            self.future[(i + k) * (size + 1) + j] - self.options[i * WINDOW + k][0].first)
        self.walls.assign(size + 1, size)
        for i in range(size - 2, -1, -1):
            self.walls[i] = i + 1 if walls[i + 1] else self.walls[i + 1]

    def search(self, int64_t pop_limit):
        """The lattice of what reaches the end, as a forest: for each arc its node, the node before
        it or -1, its edge or -1, and its score. The arcs of node 0 end the sentence."""
        cdef int32_t covered, i, count = 1
        cdef State state
        cdef vector[int32_t] number, after, before, edges
        cdef vector[double] scores
        cdef Arc arc
        self.hypotheses.push_back(Hypothesis(0, Coverage(0, 0), self.problem.scorer.start, -1, -1, 0))
        self.stacks = [0, 1]
        for covered in range(1, self.size + 1):
            PyErr_CheckSignals()
            with nogil:
                self.fill(covered, pop_limit)
        number.assign(self.hypotheses.size() + 1, -1)
        number[self.hypotheses.size()] = 0
        for i in range(self.stacks[self.size], self.stacks[self.size + 1]):
            state = self.hypotheses[i].state
            self.arcs.push_back(Arc(
                i, self.hypotheses.size(), -1, feed(&self.problem.scorer, &state, self.problem.scorer.end_word)))
        for i in range(<int32_t>self.arcs.size() - 1, -1, -1):
            if number[self.arcs[i].after] == 0 and self.arcs[i].before:
                number[self.arcs[i].before] = 0
        for i in range(<int32_t>self.hypotheses.size() - 1, 0, -1):
            if number[i] == 0:
                number[i], count = count, count + 1
        for arc in self.arcs:
            if number[arc.after] >= 0:
                after.push_back(number[arc.after])
                before.push_back(number[arc.before])
                edges.push_back(arc.edge)
                scores.push_back(arc.score)
        return to_array(after), to_array(before), to_array(edges), np.array(scores, float)

    cdef int fill(self, int32_t covered, int64_t pop_limit) except -1 nogil:
        cdef priority_queue[pair[double, int32_t]] queue  # the expected score, and minus the move
        cdef priority_queue[double] leaders  # minus the best first scores: no other move is ever popped
        cdef vector[Move] moves
        cdef unordered_map[uint64_t, int32_t] known
        cdef Move* move
        cdef Hypothesis* old
        cdef vector[pair[double, int32_t]]* options
        cdef int32_t length, i, first, gap
        cdef int64_t pops = 0
        cdef uint64_t bits
        cdef Coverage coverage
        cdef double expected, rest
        for length in range(1, min(self.longest, covered) + 1):
            for i in range(self.stacks[covered - length], self.stacks[covered - length + 1]):
                old = &self.hypotheses[i]
                gap = old.coverage.gap
                for first in range(gap, max(gap, min(gap + self.limit, self.walls[gap]) - length) + 1):
                    options = &self.options[first * WINDOW + length]
                    bits = ((<uint64_t>1 << length) - 1) << (first - gap)
                    if options.empty() or bits & old.coverage.beyond or abs(first - old.last) > self.limit:
                        continue
                    coverage = Coverage(gap, bits | old.coverage.beyond)
                    while coverage.beyond & 1:
                        coverage = Coverage(coverage.gap + 1, coverage.beyond >> 1)
                    rest = self.estimate(coverage, first + length)
                    expected = old.score - self.distortion * abs(first - old.last) - options[0][0].first
                    if <int64_t>leaders.size() == pop_limit:
                        if expected + rest <= -leaders.top():
                            continue
                        leaders.pop()
                    leaders.push(-(expected + rest))
                    queue.push(pair[double, int32_t](expected + rest, -<int32_t>moves.size()))
                    moves.push_back(Move(i, first, first + length, 0, coverage, rest))
        while pops < pop_limit and not queue.empty():
            expected, i = queue.top().first, -queue.top().second
            queue.pop()
            pops += 1
            move = &moves[i]
            options = &self.options[move.first * WINDOW + move.last - move.first]
            self.make(move, options[0][move.rank].second, &known)
            move.rank += 1
            if move.rank < <int32_t>options.size():
                expected += options[0][move.rank - 1].first - options[0][move.rank].first
                queue.push(pair[double, int32_t](expected, -i))
        self.stacks.push_back(self.hypotheses.size())
        self.steps += pops
        return 0

    cdef double estimate(self, Coverage coverage, int32_t last) noexcept nogil:
        """The future score of the uncovered words, with the distortion of taking them in order."""
        cdef int32_t start = coverage.gap, stop
        cdef uint64_t bits = coverage.beyond
        cdef double total = 0
        while start < self.size:
            stop = start if bits else self.size
            while bits and not bits & 1:
                stop, bits = stop + 1, bits >> 1
            total += self.future[start * (self.size + 1) + stop] - self.distortion * abs(start - last)
            start = last = stop
            while bits & 1:
                start, bits = start + 1, bits >> 1
        return total

    cdef int make(self, Move* move, int32_t edge, unordered_map[uint64_t, int32_t]* known) except -1 nogil:
        cdef Hypothesis old = self.hypotheses[move.hypothesis]
        cdef Hypothesis new = Hypothesis(0, move.coverage, old.state, edge, move.first, move.last)
        cdef int turn = 0 if move.first == old.last else 1 if move.last == old.first else 2
        cdef double score = self.problem.scores[edge] - self.distortion * abs(move.first - old.last)
        cdef int64_t at
        cdef uint64_t key, bits
        score += self.turns[edge, turn] + (self.turns[old.edge, 3 + turn] if old.edge >= 0 else 0)
        for at in range(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1]):
            score += feed(&self.problem.scorer, &new.state, self.problem.symbols[at])
        new.score = old.score + score
        # Where the phrase starts matters only if a swap can follow.
        at = move.first if move.first > move.coverage.gap else -1
        key = mix(mix(mix(mix(mix(0, move.coverage.gap), move.coverage.beyond), new.state), move.last), at)
        for at in range(3, 6):
            memcpy(&bits, &self.turns[edge, at], 8)
            key = mix(key, bits)
        cdef int32_t* number = &known[0][key]  # 0 if it is new, since that is the empty hypothesis
        if not number[0]:
            number[0] = self.hypotheses.size()
            self.hypotheses.push_back(new)
        elif new.score > self.hypotheses[number[0]].score:
            self.hypotheses[number[0]] = new
        self.arcs.push_back(Arc(move.hypothesis, number[0], edge, score))
        return 0
