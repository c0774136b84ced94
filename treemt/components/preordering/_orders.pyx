"""Loops over orders of siblings and of words. Every index is checked."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libcpp.algorithm cimport lower_bound, sort, upper_bound
from libcpp.pair cimport pair
from libcpp.vector cimport vector

cdef enum:
    WIDEST = 16


cdef class Search:
    """Depth-first branch-and-bound over the permutations of one node's children.

    The cost of putting a before b is what that loses against the better order of the two, so the
    cost so far is a bound. A set of children that was placed as cheaply before is not tried again.
    """

    cdef int count
    cdef double cost[WIDEST][WIDEST]
    cdef int place[WIDEST]
    cdef int best_place[WIDEST]
    cdef vector[double] cheapest  # for each set of children; the full set's is the incumbent

    cdef void extend(self, uint32_t placed, int depth, double spent) noexcept nogil:
        cdef pair[double, int] options[WIDEST]
        cdef int a, b, size = 0
        self.cheapest[placed] = spent
        if depth == self.count:
            self.best_place = self.place
        for a in range(self.count):
            if not placed >> a & 1:
                options[size] = pair[double, int](spent, a)
                for b in range(self.count):
                    if not placed >> b & 1:
                        options[size].first += self.cost[a][b]
                size += 1
        sort(&options[0], &options[0] + size)
        for b in range(size):
            spent, a = options[b].first, options[b].second
            if spent < self.cheapest.back() and spent < self.cheapest[placed | 1 << a]:
                self.place[a] = depth
                self.extend(placed | 1 << a, depth + 1, spent)


def best_swaps(const int32_t[::1] children, const double[::1] gains):
    if np.max(children, initial=0) > WIDEST or not np.isfinite(gains).all():
        raise ValueError("the children of a node cannot be ordered")
    result = np.zeros(gains.shape[0], np.uint8)
    cdef uint8_t[::1] swapped = result
    cdef Search search = Search()
    cdef Py_ssize_t node, read = 0, written = 0
    cdef int a, b
    with nogil:
        for node in range(children.shape[0]):
            search.count = children[node]
            for a in range(search.count):
                for b in range(a + 1, search.count):
                    search.cost[a][b], search.cost[b][a] = max(gains[read], 0), max(-gains[read], 0)
                    read += 1
            search.cheapest.assign(<size_t>1 << search.count, <double>INFINITY)
            search.extend(0, 0, 0)
            for a in range(search.count):
                for b in range(a + 1, search.count):
                    swapped[written] = search.best_place[a] > search.best_place[b]
                    written += 1
    return result


def savings(const int32_t[::1] values, const int64_t[:, ::1] runs):
    """For each two runs of values: the pairs where the first's is higher, less those where
    lower."""
    result = np.zeros(runs.shape[0], np.int64)
    cdef int64_t[::1] saved = result
    cdef vector[int32_t] second
    cdef Py_ssize_t row, i
    for row in range(runs.shape[0]):
        second.clear()
        for i in range(runs[row, 2], runs[row, 3]):
            second.push_back(values[i])
        sort(second.begin(), second.end())
        for i in range(runs[row, 0], runs[row, 1]):
            saved[row] += lower_bound(second.begin(), second.end(), values[i]) - second.begin()
            saved[row] -= second.end() - upper_bound(second.begin(), second.end(), values[i])
    return result


def inversions(const int64_t[::1] offsets, const int64_t[::1] values):
    """For each row, the number of pairs of values with the higher one first."""
    result = np.zeros(offsets.shape[0] - 1, np.int64)
    cdef int64_t[::1] count = result
    cdef vector[int64_t] seen
    cdef vector[int64_t].iterator at
    cdef Py_ssize_t row, i
    for row in range(count.shape[0]):
        seen.clear()
        for i in range(offsets[row], offsets[row + 1]):
            at = upper_bound(seen.begin(), seen.end(), values[i])
            count[row] += seen.end() - at
            seen.insert(at, values[i])
    return result
