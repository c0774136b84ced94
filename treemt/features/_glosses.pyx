# cython: boundscheck=False
"""The features of glosses.py, for the edges of one tree."""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector


def edge_features(
    const int64_t[::1] item_offsets, const int32_t[:, ::1] items,
    const int64_t[::1] side_offsets, const int32_t[::1] sides,
    const float[:, ::1] gloss, const float[:, ::1] companion, const float[::1] frequency,
    const double[:, :, ::1] order, double floor, double silence,
):
    """The values of the four features, as (features, edges).

    An item is a word or a variable: its first word, the one after its last, its head, and
    whether it is a variable. On a side, variable n is -1 - n, and a word is its column."""
    result = np.zeros((4, item_offsets.shape[0] - 1), np.float32)
    cdef float[:, ::1] out = result
    cdef vector[int64_t] place  # of each item on the side, or -1
    cdef int64_t edge, i, j, at, base, count, variable
    cdef double total, best, chance, beside
    cdef const int32_t* a
    cdef const int32_t* b
    with nogil:
        for edge in range(out.shape[1]):
            base, count, variable = item_offsets[edge], item_offsets[edge + 1] - item_offsets[edge], 0
            place.assign(count, -1)
            for i in range(count):
                a, total, best = &items[base + i, 0], 0, 10 * floor
                variable += a[3]
                for at in range(side_offsets[edge], side_offsets[edge + 1]):
                    if a[3] and sides[at] == -variable:
                        place[i] = at
                    elif not a[3] and sides[at] >= 0:
                        chance = gloss[a[0], sides[at]]
                        total += chance
                        if chance > best:
                            best, place[i] = chance, at
                if not a[3]:
                    out[0, edge] += log(total + silence * gloss[a[0], 0] + floor)
            for at in range(side_offsets[edge], side_offsets[edge + 1]):
                if sides[at] >= 0:
                    total = beside = 0
                    for i in range(base, base + count):
                        total += 0 if items[i, 3] else gloss[items[i, 0], sides[at]]
                        beside += companion[items[i, 2], sides[at]]
                    out[1, edge] += log(total + frequency[sides[at]] + floor)
                    out[2, edge] += log(total + beside + floor)
            for i in range(count):
                for j in range(i + 1, count):
                    if place[i] >= 0 and place[j] >= 0 and place[i] != place[j]:
                        a, b, at = &items[base + i, 0], &items[base + j, 0], place[i] > place[j]
                        out[3, edge] += (
                            order[at, a[1], b[1]] - order[at, a[0], b[1]]
                            - order[at, a[1], b[0]] + order[at, a[0], b[0]])
    return result
