"""Loops over rule fragments; fragments.py explains the layout. Every index is checked."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from treemt.core.storage.vectors cimport to_array


def widen_upwards(const int32_t[::1] parent, int32_t[::1] start, int32_t[::1] end):
    cdef Py_ssize_t node
    for node in range(parent.shape[0] - 1, -1, -1):
        if parent[node] >= 0:
            start[parent[node]] = min(start[parent[node]], start[node])
            end[parent[node]] = max(end[parent[node]], end[node])


cdef class Composer:
    cdef const int32_t[::1] end
    cdef const uint8_t[::1] frontier
    cdef int max_rules, max_symbols, max_variables
    cdef vector[int32_t] cut, nodes, sizes, lengths, variables

    cdef int extend(self, int32_t root, int32_t node, int symbols, int size) except -1 nogil:
        """Walks on from `node`. A frontier node becomes a variable or, by recursion, does not."""
        cdef size_t depth = self.cut.size()
        cdef bint opened = True  # the caller has put the first node inside the fragment
        while size == 1 or (symbols <= self.max_symbols and <int>self.cut.size() <= self.max_variables):
            if node == self.end[root]:
                self.nodes.push_back(root)
                self.sizes.push_back(size)
                self.lengths.push_back(self.cut.size())
                self.variables.insert(self.variables.end(), self.cut.begin(), self.cut.end())
                break
            if self.frontier[node] and not opened:
                if size < self.max_rules:
                    self.extend(root, node, symbols, size + 1)
                self.cut.push_back(node)
                symbols += 1
                node = self.end[node]
            else:
                symbols += self.end[node] == node + 1
                node += 1
            opened = False
        self.cut.resize(depth)
        return 0


def compose(end, frontier, const int32_t[::1] roots, max_rules, max_symbols, max_variables):
    cdef Composer composer = Composer()
    composer.end, composer.frontier, composer.max_rules = end, frontier, max_rules
    composer.max_symbols, composer.max_variables = max_symbols, max_variables
    cdef Py_ssize_t i
    with nogil:
        for i in range(roots.shape[0]):
            composer.extend(roots[i], roots[i], 0, 1)
    return (to_array(composer.nodes), to_array(composer.sizes), to_array(composer.lengths),
            to_array(composer.variables))


def cut_out(const int32_t[::1] text, const int32_t[::1] start, const int32_t[::1] end,
            const int32_t[::1] roots, const int64_t[::1] offsets, const int32_t[::1] variables):
    cdef vector[int64_t] bounds = [0]
    cdef vector[uint32_t] symbols
    cdef vector[pair[int32_t, int32_t]] holes  # where a variable starts, and its number
    cdef Py_ssize_t row, i
    cdef size_t hole
    cdef int32_t position
    for row in range(roots.shape[0]):
        holes.clear()
        for i in range(offsets[row], offsets[row + 1]):
            holes.push_back(pair[int32_t, int32_t](start[variables[i]], i - offsets[row]))
        sort(holes.begin(), holes.end())
        position, hole = start[roots[row]], 0
        while position < end[roots[row]]:
            if hole < holes.size() and holes[hole].first == position:
                symbols.push_back(0x80000000U | holes[hole].second)
                position = end[variables[offsets[row] + holes[hole].second]]
                hole += 1
            else:
                symbols.push_back(text[position])
                position += 1
        bounds.push_back(symbols.size())
    return to_array(bounds), to_array(symbols)


def nodes(const int32_t[::1] end, const int32_t[::1] roots, const int64_t[::1] offsets,
          const int32_t[::1] variables):
    cdef vector[int64_t] bounds = [0]
    cdef vector[int32_t] found, kinds
    cdef Py_ssize_t row, i
    cdef int32_t node
    cdef bint is_variable
    for row in range(roots.shape[0]):
        node, i = roots[row], offsets[row]
        while node < end[roots[row]]:
            is_variable = i < offsets[row + 1] and variables[i] == node
            found.push_back(node)
            kinds.push_back(is_variable)
            i += is_variable
            node = end[node] if is_variable else node + 1
        bounds.push_back(found.size())
    return to_array(bounds), to_array(found), to_array(kinds)
