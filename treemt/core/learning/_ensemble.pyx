"""Binds ensemble.h. The arrays have passed `Ensemble.check`."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from "core/learning/ensemble.h" nogil:
    const int BLOCK
    cdef struct Ensemble:
        int64_t trees
        const int64_t* offsets
        const int32_t* splits
        const uint8_t* sets
        const float* values
    void score_rows(const Ensemble&, const uint8_t*, int64_t, int64_t, uint8_t*, bint, float*)


def score(const int64_t[::1] offsets, const int32_t[:, ::1] splits, const uint8_t[:, ::1] sets,
          const float[::1] values, const uint8_t[:, ::1] codes, bint vectors):
    result = np.zeros(codes.shape[1], np.float32)
    if not codes.shape[1] or not values.shape[0]:
        return result
    cdef float[::1] scores = result
    cdef uint8_t[::1] block = np.zeros(BLOCK * codes.shape[0], np.uint8)
    cdef Ensemble trees = Ensemble(offsets.shape[0] - 1, &offsets[0], NULL, NULL, &values[0])
    if splits.shape[0]:
        trees.splits = &splits[0, 0]
    if sets.shape[0]:
        trees.sets = &sets[0, 0]
    with nogil:
        score_rows(trees, &codes[0, 0], codes.shape[0], codes.shape[1], &block[0], vectors, &scores[0])
    return result
