"""The two loops of evaluator.py. Every index is checked.

Either raises OverflowError when its `steps` run out: one for each choice made or variable written.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from treemt.core.storage.vectors cimport to_array

cdef enum:  # the columns of a primary span
    FIRST, LAST, LINKS

cdef enum:  # those of a span pair: its secondary span, then a set of parses for each spanmap
    START, END, PARSES

cdef enum:
    SPANMAPS = 4


cdef struct Parses:
    int32_t bits[SPANMAPS]


cdef int spend(int64_t* left, int64_t steps) except -1 nogil:
    left[0] -= steps
    if left[0] < 0:
        with gil:
            raise OverflowError
    return 0


cdef class Cutter:
    cdef const int32_t[:, ::1] span
    cdef const int64_t[::1] starting  # the first span that starts at each word, or later
    cdef int64_t max_symbols, max_variables, steps
    cdef bint apart, linked
    cdef vector[int32_t] cut, roots, lengths, holes

    cdef int extend(self, int32_t root, int position, int saved, int links) except -1 nogil:
        """Emits the subrequest so far if it is short enough, then cuts holes from `position` on.

        The holes so far have saved `saved` symbols, and left `links` links.
        """
        cdef int first = self.span[root, FIRST], last = self.span[root, LAST]
        cdef int32_t hole
        spend(&self.steps, 1)
        if last - first - saved <= self.max_symbols:
            spend(&self.steps, self.cut.size())
            self.roots.push_back(root)
            self.lengths.push_back(self.cut.size())
            self.holes.insert(self.holes.end(), self.cut.begin(), self.cut.end())
        cdef int stop = min(last, first + saved + self.max_symbols)
        if <int>self.cut.size() == self.max_variables or position >= stop:
            return 0
        for hole in range(self.starting[position], self.starting[stop]):
            if hole == root or self.span[hole, LAST] > last:
                continue
            if self.linked and self.span[hole, LINKS] == links:
                continue
            self.cut.push_back(hole)
            self.extend(root, self.span[hole, LAST] + self.apart,
                        saved + self.span[hole, LAST] - self.span[hole, FIRST] - 1,
                        links - self.span[hole, LINKS])
            self.cut.pop_back()
        return 0


def subrequests(spans, starting, const int64_t[::1] roots, max_symbols, max_variables, apart, linked,
                steps):
    """Every way to cut spans out of the `roots`: its root, its number of holes, and the holes."""
    cdef Cutter cutter = Cutter()
    cutter.span, cutter.starting, cutter.steps = spans, starting, steps
    cutter.max_symbols, cutter.max_variables = max_symbols, max_variables
    cutter.apart, cutter.linked = apart, linked
    cdef Py_ssize_t i
    with nogil:
        for i in range(roots.shape[0]):
            cutter.extend(roots[i], cutter.span[roots[i], FIRST], 0, cutter.span[roots[i], LINKS])
    return to_array(cutter.roots), to_array(cutter.lengths), to_array(cutter.holes)


cdef class Matcher:
    cdef const int32_t[:, ::1] pair
    cdef const int64_t[::1] pair_offsets  # of each primary span's pairs
    cdef const int64_t[::1] hole_offsets  # of each subrequest's holes
    cdef const int32_t[::1] holes
    cdef int64_t steps
    cdef bint unary
    cdef vector[int32_t] chosen, roots, rows, variables

    cdef int extend(self, int32_t root, int32_t row, Parses common) except -1 nogil:
        """Chooses a pair for the next hole of the subrequest `row`, or emits it if none is left.

        `common` are the parses that have the root and all the pairs chosen so far.
        """
        cdef int64_t at = self.hole_offsets[row] + self.chosen.size()
        cdef int32_t pair, i
        cdef Parses fewer
        spend(&self.steps, 1)
        if at == self.hole_offsets[row + 1]:
            spend(&self.steps, self.chosen.size())
            self.roots.push_back(root)
            self.rows.push_back(row)
            self.variables.insert(self.variables.end(), self.chosen.begin(), self.chosen.end())
            return 0
        for pair in range(self.pair_offsets[self.holes[at]], self.pair_offsets[self.holes[at] + 1]):
            for i in range(SPANMAPS):
                fewer.bits[i] = common.bits[i] & self.pair[pair, PARSES + i]
                if not fewer.bits[i]:
                    break
            else:
                if self.fits(root, pair):
                    self.chosen.push_back(pair)
                    self.extend(root, row, fewer)
                    self.chosen.pop_back()
        return 0

    cdef int fits(self, int32_t root, int32_t pair) except -1 nogil:
        """Whether the pair's secondary span lies in the root's, and overlaps no earlier hole's."""
        cdef int32_t start = self.pair[pair, START], end = self.pair[pair, END], other
        for other in self.chosen:
            if start < self.pair[other, END] and self.pair[other, START] < end:
                return False
        if start == self.pair[root, START] and end == self.pair[root, END]:
            return self.unary
        return self.pair[root, START] <= start and end <= self.pair[root, END]


def requests(pairs, pair_offsets, holes, const int64_t[::1] roots, const int64_t[::1] first_rows,
             const int64_t[::1] last_rows, unary, steps):
    """Every way to give pairs to the holes of each root's subrequests, which are the rows
    first_rows[i] .. last_rows[i] - 1 of `holes`: its root, its row, and the holes' pairs."""
    cdef Matcher matcher = Matcher()
    matcher.pair, matcher.pair_offsets = pairs, pair_offsets
    matcher.hole_offsets, matcher.holes = holes.offsets, holes.values
    matcher.unary, matcher.steps = unary, steps
    cdef Py_ssize_t i, j, row
    cdef Parses own
    with nogil:
        for i in range(roots.shape[0]):
            for j in range(SPANMAPS):
                own.bits[j] = matcher.pair[roots[i], PARSES + j]
            for row in range(first_rows[i], last_rows[i]):
                matcher.extend(roots[i], row, own)
    return to_array(matcher.roots), to_array(matcher.rows), to_array(matcher.variables)
