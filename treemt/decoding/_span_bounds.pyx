# cython: boundscheck=False
"""The admissible heuristics of exact cube pruning (Hopkins and Langmead, 2009, section 6).

An item's score has a guess for its first words. The interaction is what the language models add to
that once the words before them are known. A carry is an item's first words and its last state.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libcpp.unordered_set cimport unordered_set

from treemt.core.storage.keys cimport mix
from treemt.decoding.problem cimport NODE, bounding, feed, is_open


cdef class Bounds:
    def __init__(self, Chart chart):
        self.chart, self.problem = chart, chart.problem

    cdef int add_ceilings(self) except -1 nogil:
        """Takes in the chart's new items, which have been sorted into their nodes."""
        cdef int32_t known = self.ceilings.size(), at
        cdef const Item* item
        cdef State state
        self.ceilings.resize(self.chart.items.size())
        for at in range(<int32_t>self.chart.items.size() - 1, known - 1, -1):
            item, state = &self.chart.items[at], bounding(self.problem.scorer.unknown_start)
            self.ceilings[at] = item.score + self.interaction(&state, item)
            if at + 1 < self.chart.stop[item.node]:
                self.ceilings[at] = max(self.ceilings[at], self.ceilings[at + 1])
        return 0

    cdef double of(self, int32_t node, int32_t edge, const int32_t* items, int32_t accepted) except? -1 nogil:
        """The most that an edge can score with the first `accepted` of these items, which are in
        target order, and with the others or any that follow them in their nodes."""
        cdef int64_t start = self.problem.symbol_offsets[edge], at
        cdef int64_t stop = self.problem.symbol_offsets[edge + 1]
        cdef double score = self.problem.scores[edge]
        cdef const Item* item
        cdef const Item* second
        if node and stop - start == 2 and min(self.problem.symbols[start], self.problem.symbols[start + 1]) > NODE:
            # A rule that only concatenates or inverts. The root's also meets the sentence's ends.
            item, second = &self.chart.items[items[0]], &self.chart.items[items[1]]
            return score + item.score + second.score + self.best_interaction(item.node, second.node)

        # Up to the first open variable the words are known, and so is their score.
        cdef State unknown = self.problem.scorer.unknown_start
        cdef State state = unknown if node else self.problem.scorer.start
        cdef int32_t variable = 0
        for at in range(start, stop):
            if self.problem.symbols[at] <= NODE:
                score += feed(&self.problem.scorer, &state, self.problem.symbols[at])
                continue
            item = &self.chart.items[items[variable]]
            if variable < accepted:
                score += item.score + self.interaction(&state, item)
            else:
                # Nothing comes before the first symbol, so there an item's guess stands.
                score += item.score if node and at == start else self.ceilings[items[variable]]
                state = bounding(unknown)
            variable += 1
        if not node:
            score += feed(&self.problem.scorer, &state, self.problem.scorer.end_word)
        return score

    cdef double best_interaction(self, int32_t left, int32_t right) except? -1 nogil:
        """The highest interaction of any item of one node with any of the node that follows it."""
        cdef uint64_t both = <uint64_t>left << 32 | right, beginning
        if self.interactions.count(both):
            return self.interactions[both]
        cdef unordered_set[State] endings
        cdef unordered_set[uint64_t] beginnings
        cdef double best = -INFINITY
        cdef int32_t at, i
        cdef const Item* item
        cdef State state
        for at in range(self.chart.first[left], self.chart.stop[left]):
            endings.insert(self.chart.items[at].right)
        for at in range(self.chart.first[right], self.chart.stop[right]):
            item, beginning = &self.chart.items[at], 0
            for i in range(item.left_size):
                beginning = mix(beginning, item.left[i])
            if beginnings.insert(beginning).second:
                for state in endings:
                    best = max(best, self.interaction(&state, item))
        self.interactions[both] = best
        return best

    cdef double interaction(self, State* state, const Item* item) noexcept nogil:
        """Moves the state over an item, and returns what that context adds to its score."""
        cdef double score = -item.guessed
        cdef int32_t i
        for i in range(item.left_size):
            score += feed(&self.problem.scorer, state, item.left[i])
        if not is_open(item.right):
            state[0] = item.right
        return score
