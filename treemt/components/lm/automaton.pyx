"""Holds a checked language model for other kernels, and scores whole sentences."""

import numpy as np

from libc.stdint cimport int64_t


cdef class Kernel:
    def __init__(self, const int32_t[::1] word, const int32_t[::1] children,
                 const int32_t[::1] suffix, const float[:, ::1] scores, long_contexts, longest,
                 begin, floor, slack):
        self.arrays = word, children, suffix, scores
        has_context = longest > 1
        self.automaton = Automaton(
            &word[0], &children[0], &suffix[0], &scores[0, 0], long_contexts, longest,
            1 + begin if has_context else 0, OPEN if has_context else 0, floor, slack)

    def score(self, const int64_t[::1] offsets, const int32_t[::1] words):
        result = np.zeros(words.shape[0])
        cdef double[::1] scores = result
        cdef Py_ssize_t row, i
        cdef uint32_t state
        for row in range(offsets.shape[0] - 1):
            state = self.automaton.start
            for i in range(offsets[row], offsets[row + 1]):
                if not 0 <= words[i] < self.automaton.children[1] - 1:
                    raise IndexError("a word is not in the language model")
                scores[i] = advance(&self.automaton, &state, words[i], LIKELY)
        return result
