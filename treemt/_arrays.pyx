# cython: boundscheck=False
"""Hashing and grouping loops for arrays.py."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from treemt.keys cimport mix


def combine(const uint64_t[:] first, const uint64_t[:] second):
    if first.shape[0] != second.shape[0]:
        raise ValueError("columns of unequal length")
    result = np.empty(first.shape[0], np.uint64)
    cdef uint64_t[::1] keys = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(first.shape[0]):
            keys[i] = mix(first[i], second[i])
    return result


def row_keys(const int64_t[::1] offsets, const uint64_t[::1] values):
    result = np.zeros(offsets.shape[0] - 1, np.uint64)
    cdef uint64_t[::1] keys = result
    cdef Py_ssize_t row, i
    for row in range(keys.shape[0]):
        if offsets[row] < 0 or offsets[row + 1] > values.shape[0]:
            raise IndexError("a row lies outside its values")
        for i in range(offsets[row], offsets[row + 1]):
            keys[row] = mix(keys[row], values[i])
    return result


def group(const uint64_t[:] keys):
    cdef Py_ssize_t size = 16, i, slot
    while size < keys.shape[0] * 3 // 2:
        size *= 2
    firsts_array, groups_array = np.empty(keys.shape[0], np.int32), np.empty(keys.shape[0], np.int32)
    cdef int32_t[::1] firsts = firsts_array, groups = groups_array
    cdef int32_t[::1] slots = np.full(size, -1, np.int32)  # open addressing: a group's first item
    cdef int32_t count = 0
    with nogil:
        for i in range(keys.shape[0]):
            slot = mix(keys[i], 0) & (size - 1)
            while slots[slot] >= 0 and keys[slots[slot]] != keys[i]:
                slot = (slot + 1) & (size - 1)
            if slots[slot] < 0:
                slots[slot] = firsts[count] = i
                groups[i] = count
                count += 1
            else:
                groups[i] = groups[slots[slot]]
    return firsts_array[:count].copy(), groups_array
