# cython: boundscheck=False, initializedcheck=False
"""One query against an index. index.py explains the arrays, and checks them."""

import numpy as np

from libc.float cimport DBL_MAX
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector


cdef struct Cell:
    int32_t ours, theirs, count


cdef vector[int32_t] places(const int32_t[::1] parent) noexcept nogil:
    """Each node's position among its siblings, from 0. A root has -1."""
    cdef vector[int32_t] place = vector[int32_t](parent.shape[0], -1), seen = vector[int32_t](parent.shape[0], 0)
    cdef Py_ssize_t node
    for node in range(parent.shape[0]):
        if parent[node] >= 0:
            place[node] = seen[parent[node]]
            seen[parent[node]] += 1
    return place


cdef class Matcher:
    """Scores every tree of an index against a query, by one of three measures.

    `kernel` and `overlap` take, for each node of the query, the stretch of `by_production` that has
    its production. They also return the two nodes at which each tree's score was found.
    """

    cdef const int32_t[::1] name, parent, end, tree, by_production, by_path, path_tree
    cdef vector[int32_t] place, row
    cdef Py_ssize_t trees

    def __init__(self, nodes, by_production, by_path):
        cdef Py_ssize_t i
        self.name, self.parent, self.end, self.tree = nodes.name, nodes.parent, nodes.end, nodes.tree
        self.by_production, self.by_path, self.path_tree = by_production, by_path, nodes.tree[by_path]
        self.trees, self.place = len(nodes.offsets) - 1, places(self.parent)
        self.row.assign(self.name.shape[0], -1)
        for i in range(self.by_production.shape[0]):
            self.row[self.by_production[i]] = i

    def kernel(self, const int32_t[::1] end, const int64_t[::1] starts, const int64_t[::1] stops):
        """The tree kernel (the paper's equation 2). Only nodes with one production share any."""
        scores, pairs = np.zeros(self.trees), np.zeros((self.trees, 2), np.int32)
        cdef double[::1] best = scores
        cdef int32_t[:, ::1] at = pairs
        cdef vector[vector[double]] shared = vector[vector[double]](end.shape[0])
        cdef int32_t ours, theirs, a, b
        cdef Py_ssize_t i
        cdef double count
        with nogil:
            for ours in range(end.shape[0] - 1, -1, -1):
                for i in range(starts[ours], stops[ours]):
                    theirs, count = self.by_production[i], 1
                    a, b = ours + 1, theirs + 1
                    while a < end[ours] and b < self.end[theirs]:
                        if starts[a] <= self.row[b] < stops[a]:
                            count = min(count * (1 + shared[a][self.row[b] - starts[a]]), DBL_MAX)
                        a, b = end[a], self.end[b]
                    shared[ours].push_back(count)
                    b = self.tree[theirs]
                    if count > best[b]:
                        best[b], at[b, 0], at[b, 1] = count, ours, theirs
                a = ours + 1
                while a < end[ours]:
                    vector[double]().swap(shared[a])
                    a = end[a]
        return scores, pairs

    def overlap(self, const int32_t[::1] parent, const int64_t[::1] starts, const int64_t[::1] stops):
        """Tree overlapping (section 3.2), a batch of trees at a time to keep its table small."""
        scores, pairs = np.zeros(self.trees), np.zeros((self.trees, 2), np.int32)
        cdef double[::1] best = scores
        cdef int32_t[:, ::1] at = pairs
        cdef vector[int32_t] place = places(parent)
        cdef vector[int64_t] done, ahead
        cdef vector[Cell] table
        cdef Cell* cell
        cdef int32_t node, ours, theirs, tree, limit = 0
        cdef Py_ssize_t i, total
        cdef uint64_t slot
        cdef int bits
        for node in range(parent.shape[0]):
            done.push_back(starts[node])
        ahead = done
        with nogil:
            while limit < self.name.shape[0]:
                limit = min(limit + 200_000 // parent.shape[0] * 4, self.name.shape[0] - 1)
                while self.parent[limit] >= 0:
                    limit = self.parent[limit]
                limit, total, bits = self.end[limit], 0, 4
                for node in range(parent.shape[0]):
                    while ahead[node] < stops[node] and self.by_production[ahead[node]] < limit:
                        ahead[node] += 1
                    total += ahead[node] - done[node]
                while (<Py_ssize_t>1 << bits) < 2 * total:
                    bits += 1
                table.assign(<size_t>1 << bits, Cell(0, 0, 0))
                for node in range(parent.shape[0]):
                    for i in range(done[node], ahead[node]):
                        ours, theirs = node, self.by_production[i]
                        while place[ours] >= 0 and place[ours] == self.place[theirs]:
                            ours, theirs = parent[ours], self.parent[theirs]
                        slot = ((<uint64_t>theirs << 20) + ours) * 0x9E3779B97F4A7C15ULL >> (64 - bits)
                        cell = &table[slot]
                        while cell.count and (cell.ours != ours or cell.theirs != theirs):
                            slot = (slot + 1) & (table.size() - 1)
                            cell = &table[slot]
                        cell[0], tree = Cell(ours, theirs, cell.count + 1), self.tree[theirs]
                        if cell.count > best[tree]:
                            best[tree], at[tree, 0], at[tree, 1] = cell.count, ours, theirs
                done = ahead
        return scores, pairs

    cdef Py_ssize_t first_from(self, Py_ssize_t low, Py_ssize_t high, int steps, int32_t name) noexcept nogil:
        """The first row whose node has, so many steps above it, this name or a later one."""
        cdef Py_ssize_t middle
        cdef int32_t node
        cdef int step
        while low < high:
            middle = (low + high) // 2
            node = self.by_path[middle]
            for step in range(steps):
                node = self.parent[node] if node >= 0 else -1
            if node < 0 or self.name[node] < name:
                low = middle + 1
            else:
                high = middle
        return low

    def subpaths(self, const int32_t[::1] name, const int32_t[::1] parent, const int32_t[::1] by_path):
        """The number of distinct subpaths that each tree shares with the query.

        `name` has the index's ids, or -1. The query's own `by_path` brings equal paths together.
        """
        cdef vector[int32_t] counts = vector[int32_t](self.trees, 0)
        cdef vector[int64_t] stamps = vector[int64_t](self.trees, 0)
        cdef vector[Py_ssize_t] lows = [0], highs = [self.by_path.shape[0]]
        cdef int32_t node, before, tree
        cdef Py_ssize_t i, row, low, high
        cdef int64_t stamp = 0
        cdef size_t steps
        with nogil:
            for i in range(by_path.shape[0]):
                node, before, steps = by_path[i], by_path[i - 1] if i else -1, 0
                while node >= 0 and before >= 0 and name[node] == name[before] and steps + 1 < lows.size():
                    node, before, steps = parent[node], parent[before], steps + 1
                lows.resize(steps + 1)
                highs.resize(steps + 1)
                while node >= 0 and name[node] >= 0:
                    low = self.first_from(lows.back(), highs.back(), steps, name[node])
                    high = self.first_from(low, highs.back(), steps, name[node] + 1)
                    if low == high:
                        break
                    stamp += 1
                    for row in range(low, high):
                        tree = self.path_tree[row]
                        counts[tree] += stamps[tree] != stamp
                        stamps[tree] = stamp
                    lows.push_back(low)
                    highs.push_back(high)
                    node, steps = parent[node], steps + 1
        return np.array(<int32_t[:counts.size()]>counts.data(), float)
