# cython: boundscheck=False, initializedcheck=False
"""One pass of the exchange algorithm; classes.py explains it."""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

cdef enum:
    TABLE = 1 << 14

cdef double[::1] SMALL = np.arange(TABLE) * np.log(np.maximum(np.arange(TABLE), 1))


cdef inline double xlogx(int64_t count) noexcept nogil:
    return SMALL[count] if count < TABLE else count * log(count)


def exchange(const int32_t[::1] words, const int64_t[::1] offsets, const int32_t[::1] neighbours,
             const int64_t[::1] counts, const int64_t[::1] frequency, int32_t[::1] classes,
             int64_t[:, ::1] pairs, int64_t[::1] totals):
    """Moves each of `words` to its best class, in place, and returns how many have moved.

    Rows 2w and 2w + 1 of `neighbours` list the words before and after w. With K classes, pairs[c,
    d] counts c before d, and pairs[K + c, d] counts c after d. Nothing moves into the last class.
    """
    cdef Py_ssize_t size = totals.shape[0], i, at, c, moved = 0
    cdef vector[int64_t] near = vector[int64_t](2 * size)
    cdef vector[int32_t] used
    cdef vector[double] gain = vector[double](size)
    cdef int32_t word, row, side, sign, old
    with nogil:
        for i in range(words.shape[0]):
            word = words[i]
            for side in range(2):
                for at in range(offsets[2 * word + side], offsets[2 * word + side + 1]):
                    row = side * size + classes[neighbours[at]]
                    if not near[row]:
                        used.push_back(row)
                    near[row] += counts[at]
            old = classes[word]
            for sign in range(-1, 2, 2):  # out of its class, and into the best one
                c = classes[word]
                totals[c] += sign * frequency[word]
                for row in used:
                    pairs[row, c] += sign * near[row]
                    pairs[c + size * (row < size), row % size] += sign * near[row]
                if sign > 0:
                    break
                for c in range(size):
                    gain[c] = 2 * (xlogx(totals[c]) - xlogx(totals[c] + frequency[word]))
                for row in used:
                    for c in range(size):
                        gain[c] += xlogx(pairs[row, c] + near[row]) - xlogx(pairs[row, c])
                for c in range(size - 1):
                    if gain[c] > gain[classes[word]] + 1e-6:
                        classes[word] = c
            moved += classes[word] != old
            for row in used:
                near[row] = 0
            used.clear()
    return moved
