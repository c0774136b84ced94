# cython: boundscheck=False
"""Hashing, grouping, searching and gathering loops for arrays.py."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from treemt.core.storage.keys cimport PREFETCH, mix

ctypedef fused Offset:
    int32_t
    int64_t

cdef enum:
    LANES = 16  # searches that run side by side, so that their cache misses overlap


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


def ranges(const int64_t[:] starts, const int64_t[::1] offsets):
    """For each row of `offsets`, the numbers from its start on."""
    if starts.shape[0] + 1 != offsets.shape[0]:
        raise ValueError("columns of unequal length")
    result = np.empty(_checked_size(offsets), np.int64)
    cdef int64_t[::1] values = result
    cdef int64_t row, i
    with nogil:
        for row in range(starts.shape[0]):
            for i in range(offsets[row], offsets[row + 1]):
                values[i] = starts[row] + i - offsets[row]
    return result


def owners(const int64_t[::1] offsets):
    """Marks where each row starts and then sums up, since a loop over short rows mispredicts."""
    result = np.zeros(_checked_size(offsets) + 1, np.int32)
    cdef int32_t[::1] rows = result
    cdef int32_t row = 0
    cdef int64_t i
    with nogil:
        for i in range(1, offsets.shape[0]):
            rows[offsets[i] - offsets[0]] += 1
        for i in range(rows.shape[0]):
            row += rows[i]
            rows[i] = row
    return result[: rows.shape[0] - 1]


cdef int64_t _checked_size(const int64_t[::1] offsets) except -1:
    cdef Py_ssize_t i
    cdef bint falls = offsets.shape[0] == 0
    for i in range(1, offsets.shape[0]):
        falls |= offsets[i] < offsets[i - 1]
    if falls:
        raise ValueError("a row has a negative length")
    return offsets[offsets.shape[0] - 1] - offsets[0]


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


def find(const uint64_t[::1] known, const uint64_t[:] keys):
    """The position of each key in `known`, or -1. `known` must be sorted and not empty."""
    result = np.empty(keys.shape[0], np.int64)
    cdef int64_t[::1] found = result
    cdef int64_t at[LANES]
    cdef uint64_t wanted[LANES]
    cdef Py_ssize_t block, start, lanes, size, half, i
    with nogil:
        for block in range((keys.shape[0] + LANES - 1) // LANES):
            start, size = block * LANES, known.shape[0]
            lanes = min(<Py_ssize_t>LANES, keys.shape[0] - start)
            for i in range(lanes):
                at[i], wanted[i] = 0, keys[start + i]
            while size > 1:
                half = size >> 1
                size -= half
                for i in range(lanes):
                    at[i] += half * (known[at[i] + half] <= wanted[i])
            for i in range(lanes):
                found[start + i] = at[i] if known[at[i]] == wanted[i] else -1
    return result


def gather(const Offset[::1] offsets, const uint8_t[::1] data, Py_ssize_t width, const int64_t[::1] rows):
    """The offsets and bytes of some rows, whose items are `width` bytes each."""
    bounds_array, starts_array = np.zeros(rows.shape[0] + 1, np.int64), np.empty(rows.shape[0], np.int64)
    cdef int64_t[::1] bounds = bounds_array, starts = starts_array
    cdef int64_t i, start, stop, items = data.shape[0] // width
    for i in range(rows.shape[0]):
        if not 0 <= rows[i] < offsets.shape[0] - 1:
            raise IndexError("there is no such row")
        start, stop = offsets[rows[i]], offsets[rows[i] + 1]
        if not 0 <= start <= stop <= items:
            raise IndexError("a row lies outside its values")
        starts[i], bounds[i + 1] = start * width, bounds[i] + stop - start
    result = np.empty(bounds[rows.shape[0]] * width, np.uint8)
    cdef uint8_t[::1] out = result
    with nogil:
        for i in range(rows.shape[0]):
            if i + 8 < rows.shape[0]:
                PREFETCH(&data[0] + starts[i + 8])
            if bounds[i + 1] > bounds[i]:
                memcpy(&out[bounds[i] * width], &data[starts[i]], (bounds[i + 1] - bounds[i]) * width)
    return bounds_array, result


def flatten(list rows not None, dict ids=None):
    """The items of all rows. Given `ids`, each item's id, where a new item gets the next one."""
    result = np.empty(sum(map(len, rows)), np.int32)
    cdef int32_t[::1] values = result
    cdef Py_ssize_t i = 0
    for row in rows:
        for item in <list?>row:
            if ids is None:
                values[i] = item
            else:
                known = ids.get(item)
                values[i] = ids.setdefault(item, len(ids)) if known is None else known
            i += 1
    return result
