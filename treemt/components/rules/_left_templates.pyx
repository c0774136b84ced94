"""Keys of left-hand templates, and the search for fragments that have a known one.

See left_templates.py.
"""

import numpy as np

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport mix
from treemt.core.storage.vectors cimport to_array

cdef enum:
    SLOT = 1  # in a key, where a word is its own key
    MAX_STEPS = 2000  # at one node: far above what ordinary trees need


cdef class Walker:
    cdef const int32_t[::1] end
    cdef const uint64_t[::1] word, seed

    # Used by `match` only.
    cdef const uint64_t[::1] prefixes
    cdef const double[::1] costs
    cdef int32_t root, steps
    cdef vector[int32_t] cut, nodes, expansions, variables
    cdef vector[int64_t] offsets, found

    def __init__(self, end, word, seed):
        self.end, self.word, self.seed = end, word, seed

    def keys(self, const int32_t[::1] roots, const int64_t[::1] offsets,
             const int32_t[::1] variables):
        """The key of each fragment's template, and the keys of all their prefixes."""
        cdef vector[int64_t] keys, prefixes
        cdef Py_ssize_t row, i
        cdef int32_t node
        cdef uint64_t key
        cdef bint is_variable, in_slot
        for row in range(roots.shape[0]):
            node, i, key, in_slot = roots[row], offsets[row], self.seed[roots[row]], False
            while node < self.end[roots[row]]:
                is_variable = i < offsets[row + 1] and variables[i] == node
                if not (is_variable and in_slot) and (is_variable or self.end[node] == node + 1):
                    key, in_slot = mix(key, SLOT if is_variable else self.word[node]), is_variable
                    prefixes.push_back(key)
                i += is_variable
                node = self.end[node] if is_variable else node + 1
            keys.push_back(key)
        return to_array(keys).view(np.uint64), to_array(prefixes).view(np.uint64)

    def match(self, const uint64_t[::1] prefixes, const double[::1] costs, double allowed):
        """The fragments with variables whose template is among the sorted `prefixes`, and whose
        inner nodes cost no more than is `allowed`. Returns their nodes, the offsets and nodes of
        their variables, how many nodes each expands, and their keys."""
        cdef int32_t root
        self.prefixes, self.costs = prefixes, costs
        self.offsets.push_back(0)
        with nogil:
            for root in range(self.end.shape[0]):
                self.root, self.steps = root, 0
                self.extend(root + 1, self.seed[root], False, INT32_MAX, 1, allowed)
        return (to_array(self.nodes), to_array(self.offsets), to_array(self.variables),
                to_array(self.expansions), to_array(self.found).view(np.uint64))

    cdef int extend(self, int32_t node, uint64_t key, bint in_slot, int32_t word_before,
                    int32_t expansions, double allowed) except -1 nogil:
        """Makes `node` a variable, and then an inner node. An inner node must have one of the
        fragment's words under it, so the next word has to come before the node `word_before`."""
        self.steps += 1
        if self.steps > MAX_STEPS or node >= word_before:
            return 0
        if node == self.end[self.root]:
            return self.emit(key, expansions) if self.cut.size() else 0
        cdef uint64_t longer = key if in_slot else mix(key, SLOT)
        if self.is_prefix(longer):
            self.cut.push_back(node)
            self.extend(self.end[node], longer, True, word_before, expansions, allowed)
            self.cut.pop_back()
        allowed -= self.costs[node]
        if allowed < 0:
            return 0
        if self.end[node] > node + 1:
            return self.extend(node + 1, key, in_slot, self.end[node], expansions + 1, allowed)
        longer = mix(key, self.word[node])
        if self.is_prefix(longer):
            self.extend(node + 1, longer, False, INT32_MAX, expansions + 1, allowed)
        return 0

    cdef int emit(self, uint64_t key, int32_t expansions) except -1 nogil:
        self.nodes.push_back(self.root)
        self.expansions.push_back(expansions)
        self.found.push_back(key)
        self.variables.insert(self.variables.end(), self.cut.begin(), self.cut.end())
        self.offsets.push_back(self.variables.size())
        return 0

    cdef bint is_prefix(self, uint64_t key) except -1 nogil:
        cdef Py_ssize_t low = 0, high = self.prefixes.shape[0], middle
        while low < high:
            middle = (low + high) // 2
            if self.prefixes[middle] < key:
                low = middle + 1
            else:
                high = middle
        return low < self.prefixes.shape[0] and self.prefixes[low] == key
