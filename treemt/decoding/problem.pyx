# cython: boundscheck=False
"""A weighted forest, the candidates of one of its sentences, and that sentence's budget."""

import time

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from treemt.components.lm.automaton cimport Kernel
from treemt.components.lm.recent cimport RecentNGrams
from treemt.core.storage.vectors cimport to_array


cdef class Problem:
    def __init__(self, edge_offsets, symbol_offsets, symbols, scores, models, end_word,
                 RecentNGrams recent=None, keys=None):
        """`models` holds a kernel, its ids of the words and a weight for each language model.
        `recent` is mixed into the first, and knows the words by their `keys`.
        The caller has checked every index."""
        cdef const int32_t[::1] ids
        cdef const uint64_t[::1] word_keys
        cdef Kernel kernel
        cdef int i
        if len(models) > MAX_MODELS:
            raise ValueError("too many language models")
        self.edge_offsets, self.symbol_offsets = edge_offsets, symbol_offsets
        self.symbols, self.scores, self.keep_alive = symbols, scores, (models, recent, keys)
        self.cache.assign(1 << CACHE_BITS, Transition(0, 0, 0, 0xFFFFFFFFU))
        self.scorer.cache, self.scorer.models = self.cache.data(), len(models)
        self.scorer.end_word = end_word
        for i in range(len(models)):
            kernel, ids, self.scorer.weights[i] = models[i]
            self.scorer.automata[i], self.scorer.ids[i] = kernel.automaton, &ids[0]
            self.scorer.start |= <State>kernel.automaton.start << 32 * i
            self.scorer.unknown_start |= <State>kernel.automaton.unknown_start << 32 * i
        if recent is not None and models:
            word_keys = keys
            self.scorer.recent, self.scorer.keys = &recent.counts, &word_keys[0]
            self.scorer.pairs = &self.pairs
            self.scorer.start = self.paired(self.scorer.start, recent.start())
            self.scorer.unknown_start = self.paired(self.scorer.unknown_start, OPEN)

    cdef State paired(self, State state, uint32_t recent):
        return state >> 32 << 32 | self.pairs.join(<uint32_t>state, recent)

    def select(self, int32_t root, int32_t size, double beam):
        """Turns to a sentence. Its candidates are the edges on some derivation whose estimate is
        within `beam` of the best estimate, sorted by estimate at each node."""
        cdef int64_t base = self.edge_offsets[root], edge, i
        cdef int32_t node, child
        cdef vector[double] inside = vector[double](size, -INFINITY), loss
        cdef vector[double] own = vector[double](self.edge_offsets[root + size] - base), total = own
        cdef vector[pair[double, int32_t]] kept
        cdef double lost
        self.root, self.size, self.steps = root, size, 0
        for node in range(size - 1, -1, -1):
            for edge in range(self.edge_offsets[root + node], self.edge_offsets[root + node + 1]):
                own[edge - base] = self.scores[edge] + self.words_score(edge, self.scorer.unknown_start)
                total[edge - base] = own[edge - base]
                for i in range(self.symbol_offsets[edge], self.symbol_offsets[edge + 1]):
                    if self.symbols[i] > NODE:
                        total[edge - base] += inside[(self.symbols[i] & NODE) - root]
                inside[node] = max(inside[node], total[edge - base])
        if not inside[0] > -INFINITY:
            raise ValueError("a tree has no labeling")
        loss.assign(size, INFINITY)  # the least that a derivation loses by passing through a node
        loss[0] = 0
        self.first.assign(1, 0)
        self.edges.clear()
        self.estimates.clear()
        for node in range(size):
            kept.clear()
            for edge in range(self.edge_offsets[root + node], self.edge_offsets[root + node + 1]):
                lost = loss[node] + (inside[node] - total[edge - base])
                if lost <= beam and lost < INFINITY:
                    kept.push_back(pair[double, int32_t](lost, edge))
                    for i in range(self.symbol_offsets[edge], self.symbol_offsets[edge + 1]):
                        if self.symbols[i] > NODE:
                            child = (self.symbols[i] & NODE) - root
                            loss[child] = min(loss[child], lost)
            sort(kept.begin(), kept.end())
            for i in range(<int64_t>kept.size()):
                self.edges.push_back(kept[i].second)
                self.estimates.push_back(own[kept[i].second - base])
            self.first.push_back(self.edges.size())

    def allow(self, max_steps, deadline):
        """Sets the budget: the steps in all, and a time by `time.monotonic`."""
        self.max_steps = max_steps if time.monotonic() < deadline else 0
        self.deadline = deadline

    def spell(self, derivation):
        """The words of a derivation: its edges in preorder, variables in target order."""
        edges = np.array(derivation, np.int32)
        offsets = np.array([0, len(edges)], np.int64)
        return spell_all(self.symbol_offsets, self.symbols, offsets, edges)[1].tolist()

    cdef double words_score(self, int32_t edge, State unknown) noexcept nogil:
        """The language models' score of an edge's own words, each run starting from `unknown`."""
        cdef State state = unknown
        cdef double score = 0
        cdef int64_t i
        for i in range(self.symbol_offsets[edge], self.symbol_offsets[edge + 1]):
            if self.symbols[i] > NODE:
                state = unknown
            else:
                score += feed(&self.scorer, &state, self.symbols[i])
        return score

    cdef int pause(self) except -1 nogil:
        """Lets Ctrl-C through, and tells whether the time is up."""
        with gil:
            PyErr_CheckSignals()
            if time.monotonic() >= self.deadline:
                self.max_steps = 0
        return self.max_steps == 0


def spell_all(
    const int64_t[::1] symbol_offsets, const uint32_t[::1] symbols,
    const int64_t[::1] offsets, const int32_t[::1] edges,
):
    """The offsets and the words of some derivations."""
    cdef vector[pair[int64_t, int64_t]] unfinished
    cdef vector[int64_t] bounds = [0]
    cdef vector[int32_t] words
    cdef int64_t at, stop, row, i
    for row in range(offsets.shape[0] - 1):
        at = stop = 0
        for i in range(offsets[row], offsets[row + 1]):
            unfinished.push_back(pair[int64_t, int64_t](at + 1, stop))
            at, stop = symbol_offsets[edges[i]], symbol_offsets[edges[i] + 1]
            while (at < stop and symbols[at] <= NODE) or (at >= stop and unfinished.size()):
                if at < stop:
                    words.push_back(symbols[at])
                    at += 1
                else:
                    at, stop = unfinished.back().first, unfinished.back().second
                    unfinished.pop_back()
        bounds.push_back(words.size())
    return to_array(bounds), to_array(words)
