from libc.stdint cimport int32_t, uint64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from treemt.decoding.cube_pruning cimport Chart, Item
from treemt.decoding.problem cimport Problem, State


cdef class Bounds:
    cdef Chart chart
    cdef Problem problem
    cdef vector[double] ceilings  # the most that an item, or a later one of its node, can add
    cdef unordered_map[uint64_t, double] interactions  # the best between the items of two nodes

    cdef int add_ceilings(self) except -1 nogil
    cdef double of(self, int32_t node, int32_t edge, const int32_t* items, int32_t accepted) except? -1 nogil
    cdef double best_interaction(self, int32_t left, int32_t right) except? -1 nogil
    cdef double interaction(self, State* state, const Item* item) noexcept nogil
