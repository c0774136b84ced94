# cython: boundscheck=False, initializedcheck=False
"""The loops of the aligner; aligner.py and counts.py explain them."""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport PREFETCH
from treemt.core.storage.vectors cimport to_array

cdef extern from "components/alignment/hmm.h" nogil:
    const int JUMPS
    cdef cppclass Chain:
        vector[float] unlinked
        void reset(int, int) except +
        float& at(int, int)
    float marked_sum(const uint32_t*, const float*, uint32_t)
    float above_zero(float)
    int ones_in(uint64_t)
    void posteriors(Chain*, const float*, double*) except +

cdef enum:
    VIEWS = 3
    SPELLING = 3  # the column of a word's keys after those of the views
    # The columns of a word's numbers, after its links in each view
    NOVELTY = 3
    COUNT = 4
    WAYS = 4
    UNIT = 1024  # a weight of 1

JUMP_KINDS, WEIGHT_UNIT = JUMPS, UNIT


cdef struct Bucket:
    uint32_t marks[WAYS]
    float counts[WAYS]


cdef struct Word:
    uint64_t key[4]
    float linked[3]
    float novelty, rarity, share
    int letters
    bint is_rare


cdef inline uint64_t pair_key(uint64_t source, uint64_t target) noexcept nogil:
    return (source ^ (target * 0x9E3779B97F4A7C15ULL)) * 0xBF58476D1CE4E5B9ULL


def pair_table(const uint64_t[::1] source, const uint64_t[::1] target, const float[::1] counts):
    """A hash table of the summed counts. A full bucket, one in a hundred, loses its smallest."""
    cdef int bits = (<object>counts.shape[0] * 3 // 4 + 1).bit_length(), way, least
    cdef uint64_t[::1] table = np.zeros(WAYS << <object>bits, np.uint64)
    cdef Bucket* bucket
    cdef uint64_t key
    cdef Py_ssize_t i
    with nogil:
        for i in range(counts.shape[0]):
            key, least = pair_key(source[i], target[i]), 0
            bucket = <Bucket*>&table[0] + (key >> (64 - bits))
            for way in range(WAYS):
                if bucket.marks[way] == <uint32_t>key:
                    bucket.counts[way] += counts[i]
                    break
                least = way if bucket.counts[way] < bucket.counts[least] else least
            else:
                if counts[i] > bucket.counts[least]:
                    bucket.marks[least], bucket.counts[least] = <uint32_t>key, counts[i]
    return table.base


def correlated(const int64_t[::1] bounds, const int32_t[::1] pairs, const int64_t[::1] offsets,
               const int32_t[::1] text, const int64_t[::1] counts, float least):
    """Correlated word pairs, as rows of source ids, target ids and weights (UNIT is 1).

    `bounds` and `pairs` list the sentence pairs that have each source word; `offsets` and `text`
    list each pair's distinct target words.
    """
    cdef vector[int32_t] together = vector[int32_t](counts.shape[0]), met, found
    cdef Py_ssize_t e, at, i, size = offsets.shape[0] - 1
    cdef double own, correlation
    cdef int32_t f
    with nogil:
        for e in range(bounds.shape[0] - 1):
            own = bounds[e + 1] - bounds[e]
            for at in range(bounds[e], bounds[e + 1]):
                for i in range(offsets[pairs[at]], offsets[pairs[at] + 1]):
                    if not together[text[i]]:
                        met.push_back(text[i])
                    together[text[i]] += 1
            for f in met:
                correlation = (together[f] - own * counts[f] / (size + 1)) / sqrt(own * counts[f])
                if together[f] > 1 and correlation >= least:
                    found.push_back(e)
                    found.push_back(f)
                    found.push_back(<int32_t>min(UNIT * (together[f] - 1) * correlation**2, 2e9))
                together[f] = 0
            met.clear()
    return to_array(found).reshape(-1, 3).T


def link_posteriors(const float[:, ::1] odds, const float[::1] unlinked, const float[::1] jumps):
    """The HMM's link posteriors for one pair in one direction, as [word, possible partner]."""
    cdef Chain chain
    cdef int i, j
    cdef float[:, ::1] found = np.empty_like(odds)
    chain.reset(odds.shape[1], odds.shape[0])
    for i in range(odds.shape[0]):
        chain.unlinked[i] = unlinked[i]
        for j in range(odds.shape[1]):
            (&chain.at(i, j))[0] = odds[i, j]
    posteriors(&chain, &jumps[0], NULL)
    for i in range(odds.shape[0]):
        for j in range(odds.shape[1]):
            found[i, j] = chain.at(i, j)
    return found.base


cdef class Side:
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] text
    cdef const uint64_t[:, ::1] keys
    cdef const float[:, ::1] numbers
    cdef const float[::1] jumps
    cdef float total

    def __init__(self, text, keys, numbers, jumps, total):
        self.offsets, self.text = text.offsets, text.values
        self.keys, self.numbers, self.jumps, self.total = keys, numbers, jumps, total


@cython.final
cdef class Linker:
    """Aligns a run of pairs. Side 0 is the source, and chain 0 gives each source word a partner."""
    cdef Side source, target
    cdef object tables
    cdef const Bucket* slots[VIEWS]
    cdef int shifts[VIEWS]
    cdef const float[::1] alike
    cdef float links, rare, smoothing, novelty, view_smoothing, unlinked, alone, least, sure
    cdef Chain chains[2]
    cdef vector[Word] words[2]
    cdef vector[float] own
    cdef vector[float] own_sums[2]

    def __init__(self, source, target, tables, links, settings):
        cdef const uint64_t[::1] table
        self.source, self.target, self.tables, self.links = source, target, tables, links
        for view in range(VIEWS):
            table = tables[view]
            self.slots[view], self.shifts[view] = <Bucket*>&table[0], 65 - (len(table) // WAYS).bit_length()
        self.alike = np.array(settings.alike, np.float32)
        self.rare, self.smoothing, self.novelty = settings.rare, settings.smoothing, settings.novelty
        self.view_smoothing, self.unlinked = settings.view_smoothing, settings.unlinked
        self.alone, self.least, self.sure = settings.alone, settings.least, settings.sure

    cdef int read(self, int n, Side side, Py_ssize_t pair, bint counted) except -1 nogil:
        cdef Py_ssize_t i, view
        cdef int32_t number
        cdef float others, own
        cdef Word* word
        self.words[n].resize(self.own_sums[n].size())
        for i in range(<Py_ssize_t>self.words[n].size()):
            number, word, own = side.text[side.offsets[pair] + i], &self.words[n][i], self.own_sums[n][i]
            for view in range(VIEWS):
                word.key[view] = side.keys[number, view]
                word.linked[view] = max(side.numbers[number, view] - own, 0)
            word.key[SPELLING] = side.keys[number, SPELLING]
            word.letters = ones_in(word.key[SPELLING])
            others = max(side.numbers[number, COUNT] - counted, 0)
            word.novelty = self.smoothing + self.novelty * max(side.numbers[number, NOVELTY] - own, 0)
            word.share, word.rarity = 1 / (word.linked[0] + word.novelty), side.total / (others + 0.5)
            word.is_rare = others < self.rare
            self.chains[n].unlinked[i] = self.unlinked * (
                max(others - word.linked[0], 0) + 0.3) / (others + 1)
        return 0

    cdef inline float count(self, int view, Word* e, Word* f, float own) noexcept nogil:
        cdef uint64_t key = pair_key(e.key[view], f.key[view])
        cdef const Bucket* bucket = self.slots[view] + (key >> self.shifts[view])
        return above_zero(marked_sum(bucket.marks, bucket.counts, <uint32_t>key) - own)

    cdef inline float guess(self, Word* e, Word* f, float own) noexcept nogil:
        """How much likelier than chance a link is, by the words' parts and their spelling."""
        cdef float odds = 0, high, total
        cdef int view, shared = ones_in(e.key[SPELLING] & f.key[SPELLING])
        for view in range(1, VIEWS):
            total = e.linked[view] + f.linked[view]
            high = e.linked[view] + above_zero(f.linked[view] - e.linked[view])
            odds += (self.count(view, e, f, own) * self.links + self.view_smoothing * (high + <float>0.5)) / (
                (high + <float>0.5) * (total - high + self.view_smoothing))
        if e.key[0] == f.key[0]:
            odds *= self.alike[8]
        elif 4 * shared > e.letters + f.letters:
            odds *= self.alike[16 * shared // (e.letters + f.letters + 1)]
        return odds / (VIEWS - 1)

    cdef void weigh(self) noexcept nogil:
        cdef int i, j, view, width = self.words[1].size()
        cdef float count, guess
        cdef Word* e
        cdef Word* f
        for i in range(<int>self.words[0].size()):
            e = &self.words[0][i]
            for j in range(width):
                f = &self.words[1][j]
                for view in range(VIEWS if e.is_rare or f.is_rare else 1):
                    PREFETCH(self.slots[view] + (pair_key(e.key[view], f.key[view]) >> self.shifts[view]))
            for j in range(width):
                f = &self.words[1][j]
                count = self.count(0, e, f, self.own[i * width + j])
                guess = self.guess(e, f, self.own[i * width + j]) if e.is_rare or f.is_rare else 1
                (&self.chains[0].at(i, j))[0] = (count * e.rarity + f.novelty * guess) * f.share
                (&self.chains[1].at(j, i))[0] = (count * f.rarity + e.novelty * guess) * e.share

    def link(self, Py_ssize_t start, Py_ssize_t stop, const int64_t[::1] own_offsets,
             const int16_t[:, ::1] own, bint tally_jumps):
        """Returns each pair's offsets; its weighted links as rows of source, target and weight;
        each word's likeliest partner or -1, side by side; and the jumps' counts."""
        cdef vector[int64_t] offsets = [0]
        cdef vector[int32_t] found
        cdef vector[int32_t] partners[2]
        cdef double[:, ::1] tally = np.zeros((2, JUMPS))
        cdef Py_ssize_t pair, row
        cdef int sizes[2]
        cdef int n, i, j, best
        cdef float a, b
        cdef bint counted = own is not None
        with nogil:
            for pair in range(start, stop):
                sizes[0] = self.source.offsets[pair + 1] - self.source.offsets[pair]
                sizes[1] = self.target.offsets[pair + 1] - self.target.offsets[pair]
                self.own.assign(sizes[0] * sizes[1], 0)
                for n in range(2):
                    self.own_sums[n].assign(sizes[n], 0)
                    self.chains[n].reset(sizes[1 - n], sizes[n])
                if counted:
                    for row in range(own_offsets[pair - start], own_offsets[pair - start + 1]):
                        i, j, a = own[row, 0], own[row, 1], own[row, 2] / <float>UNIT
                        self.own[i * sizes[1] + j] = a
                        self.own_sums[0][i] += a
                        self.own_sums[1][j] += a
                self.read(0, self.source, pair, counted)
                self.read(1, self.target, pair, counted)
                self.weigh()
                posteriors(&self.chains[0], &self.source.jumps[0], &tally[0, 0] if tally_jumps else NULL)
                posteriors(&self.chains[1], &self.target.jumps[0], &tally[1, 0] if tally_jumps else NULL)
                for i in range(sizes[0]):
                    for j in range(sizes[1]):
                        a, b = self.chains[0].at(i, j), self.chains[1].at(j, i)
                        if a + b < self.least:
                            continue
                        a = a * b + self.alone * ((a + b) / 2 - a * b)
                        if a >= self.least:
                            found.push_back(i)
                            found.push_back(j)
                            found.push_back(<int32_t>(UNIT * a))
                offsets.push_back(found.size() // 3)
                for n in range(2):
                    for i in range(sizes[n]):
                        best, a = -1, self.sure
                        for j in range(sizes[1 - n]):
                            if self.chains[n].at(i, j) > a:
                                best, a = j, self.chains[n].at(i, j)
                        partners[n].push_back(best)
        return (to_array(offsets), to_array(found).reshape(-1, 3).astype(np.int16),
                (to_array(partners[0]), to_array(partners[1])), tally.base)
