"""Signature keys, and the search for fragments that have a known one. See signatures.py."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport mix
from treemt.core.storage.vectors cimport to_array

cdef enum:
    # Bounds on the work at one node, far above what ordinary trees need.
    MAX_STEPS = 4000
    MAX_EXPANSIONS = 64


cdef struct Prefix:
    uint64_t bare, labeled
    int variables


cdef class Walker:
    cdef const int32_t[::1] end
    cdef const uint64_t[::1] word, category, bare_seed
    cdef int bare_variables
    cdef uint64_t mask

    # Used by `match` only.
    cdef const uint8_t[::1] filter
    cdef int steps
    cdef vector[int32_t] cut, nodes, expansions, variables
    cdef vector[int64_t] offsets, bare, labeled

    def __init__(self, end, word, category, bare_seed, bare_variables):
        self.end, self.word, self.category, self.bare_seed = end, word, category, bare_seed
        self.bare_variables = bare_variables

    cdef inline Prefix start(self, int32_t root) except * nogil:
        return Prefix(self.bare_seed[root], self.category[root], 0)

    cdef inline Prefix add(self, Prefix prefix, int32_t node, bint is_variable) except * nogil:
        if is_variable:
            return Prefix(mix(prefix.bare, 1), mix(prefix.labeled, self.category[node]),
                          prefix.variables + 1)
        return Prefix(mix(prefix.bare, self.word[node]), mix(prefix.labeled, self.word[node]),
                      prefix.variables)

    def keys(self, const int32_t[::1] roots, const int64_t[::1] offsets,
             const int32_t[::1] variables, uint8_t[::1] filter=None):
        result = np.empty((2, roots.shape[0]), np.uint64)
        cdef uint64_t[:, ::1] keys = result
        cdef Py_ssize_t row, i
        cdef int32_t node
        cdef Prefix prefix
        cdef bint is_variable, marking = filter is not None, bare
        self.mask = filter.shape[0] - 1 if marking else 0
        for row in range(roots.shape[0]):
            node, i, prefix = roots[row], offsets[row], self.start(roots[row])
            bare = offsets[row + 1] - i <= self.bare_variables
            while node < self.end[roots[row]]:
                is_variable = i < offsets[row + 1] and variables[i] == node
                if is_variable or self.end[node] == node + 1:
                    prefix = self.add(prefix, node, is_variable)
                    if marking:
                        filter[prefix.labeled & self.mask] |= bits(prefix.labeled)
                    if marking and bare:
                        filter[prefix.bare & self.mask] |= bits(prefix.bare)
                i += is_variable
                node = self.end[node] if is_variable else node + 1
            keys[0, row], keys[1, row] = prefix.bare, prefix.labeled
        return result

    cdef inline bint known(self, uint64_t key) except -1 nogil:
        return self.filter[key & self.mask] & bits(key) == bits(key)

    cdef inline bint alive(self, Prefix prefix) except -1 nogil:
        self.steps += 1
        return self.steps < MAX_STEPS and (
            (prefix.variables <= self.bare_variables and self.known(prefix.bare))
            or self.known(prefix.labeled))

    cdef int emit(self, int32_t root, Prefix prefix, int expansions) except -1 nogil:
        self.nodes.push_back(root)
        self.expansions.push_back(expansions)
        self.bare.push_back(prefix.bare)
        self.labeled.push_back(prefix.labeled)
        self.variables.insert(self.variables.end(), self.cut.begin(), self.cut.end())
        self.offsets.push_back(self.variables.size())
        return 0

    cdef int extend(self, int32_t root, int32_t node, Prefix prefix, int expansions) except -1 nogil:
        """Makes `node` a variable, then expands it instead, for as long as the prefix is known."""
        cdef Prefix longer
        while node < self.end[root] and expansions < MAX_EXPANSIONS:
            longer = self.add(prefix, node, True)
            if self.cut.size() < MAX_EXPANSIONS and self.alive(longer):
                self.cut.push_back(node)
                self.extend(root, self.end[node], longer, expansions)
                self.cut.pop_back()
            if self.end[node] == node + 1:
                prefix = self.add(prefix, node, False)
                if not self.alive(prefix):
                    return 0
            node, expansions = node + 1, expansions + 1
        if node == self.end[root] and expansions > 1:
            self.emit(root, prefix, expansions)
        return 0

    def match(self, const uint8_t[::1] filter):
        cdef int32_t root, child
        cdef Prefix prefix
        self.filter, self.mask = filter, filter.shape[0] - 1
        self.offsets.push_back(0)
        with nogil:
            for root in range(self.end.shape[0]):
                prefix, child = self.start(root), root + 1
                if child == self.end[root]:
                    prefix = self.add(prefix, root, False)
                while child < self.end[root]:
                    prefix = self.add(prefix, child, True)
                    self.cut.push_back(child)
                    child = self.end[child]
                self.emit(root, prefix, 1)
                self.cut.clear()
                self.steps = 0
                self.extend(root, root + 1, self.start(root), 1)
        return (to_array(self.nodes), to_array(self.offsets), to_array(self.variables),
                to_array(self.expansions), to_array(self.bare).view(np.uint64),
                to_array(self.labeled).view(np.uint64))


cdef inline uint8_t bits(uint64_t key) noexcept nogil:
    return 1 << (key >> 61) | 1 << (key >> 58 & 7)
