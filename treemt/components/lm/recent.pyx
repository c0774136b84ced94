# cython: boundscheck=False
"""The n-grams of corrections; recent.h explains them. A word is its key."""

import numpy as np

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

cdef uint64_t BEGIN = 0x6A09E667F3BCC908ULL, END = 0xBB67AE8584CAA73BULL
END_KEY = np.uint64(END)


cdef class RecentNGrams:
    def __init__(self, shares, double novelty):
        for n in range(4):
            self.counts.shares[n] = shares[n]
        self.counts.novelty = novelty

    def add(self, const int64_t[::1] offsets, const uint64_t[::1] words):
        cdef vector[uint64_t] sentence
        cdef Py_ssize_t row, i
        for row in range(offsets.shape[0] - 1):
            sentence.assign(1, BEGIN)
            for i in range(offsets[row], offsets[row + 1]):
                sentence.push_back(words[i])
            sentence.push_back(END)
            self.counts.add(sentence.data(), sentence.size())

    def mix(self, const int64_t[::1] offsets, const uint64_t[::1] words, double[::1] scores):
        """Interpolates a model's log10 `scores` with these counts, in place. Rows end in
        END_KEY."""
        cdef Py_ssize_t row, i
        cdef uint32_t state
        for row in range(offsets.shape[0] - 1):
            state = self.start()
            for i in range(offsets[row], offsets[row + 1]):
                scores[i] = self.counts.advance(&state, words[i], 0, scores[i])

    cdef uint32_t start(self):
        return self.counts.child(0, BEGIN)
