"""The loop of `HieroRules` in phrases.py. Every index is checked."""

from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from treemt.core.storage.vectors cimport to_array

cdef enum:  # the columns of a phrase pair
    FIRST, LAST, START, END, LINKS


cdef class Cutter:
    cdef const int32_t[:, ::1] pair
    cdef const int64_t[::1] starting  # the first pair that starts at each source word, or later
    cdef int max_symbols, max_variables
    cdef vector[int32_t] cut, roots, lengths, variables

    cdef int extend(self, int32_t root, int position, int saved, int links) except -1 nogil:
        """Emits the rule so far if it is short enough, then cuts more holes from `position` on.

        The holes so far have saved `saved` source symbols, and left `links` links.
        """
        cdef int first = self.pair[root, FIRST], last = self.pair[root, LAST]
        cdef int32_t hole
        if last - first - saved <= self.max_symbols:
            self.roots.push_back(root)
            self.lengths.push_back(self.cut.size())
            self.variables.insert(self.variables.end(), self.cut.begin(), self.cut.end())
        cdef int stop = min(last, first + saved + self.max_symbols)
        if <int>self.cut.size() == self.max_variables or position >= stop:
            return 0
        for hole in range(self.starting[position], self.starting[stop]):
            if self.pair[hole, LAST] <= last and self.pair[hole, LINKS] < links and self.fits(root, hole):
                self.cut.push_back(hole)
                self.extend(root, self.pair[hole, LAST] + 1,
                            saved + self.pair[hole, LAST] - self.pair[hole, FIRST] - 1,
                            links - self.pair[hole, LINKS])
                self.cut.pop_back()
        return 0

    cdef int fits(self, int32_t root, int32_t hole) except -1 nogil:
        """Whether the hole's target span lies in the root's, and overlaps no earlier hole's."""
        cdef int32_t start = self.pair[hole, START], end = self.pair[hole, END], other
        for other in self.cut:
            if start < self.pair[other, END] and self.pair[other, START] < end:
                return False
        return self.pair[root, START] <= start and end <= self.pair[root, END]


def cut(pairs, starting, const int64_t[::1] roots, max_symbols, max_variables):
    cdef Cutter cutter = Cutter()
    cutter.pair, cutter.starting = pairs, starting
    cutter.max_symbols, cutter.max_variables = max_symbols, max_variables
    cdef Py_ssize_t i
    with nogil:
        for i in range(roots.shape[0]):
            cutter.extend(roots[i], cutter.pair[roots[i], FIRST], 0, cutter.pair[roots[i], LINKS])
    return to_array(cutter.roots), to_array(cutter.lengths), to_array(cutter.variables)
