from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from treemt.decoding.problem cimport Problem, State

cdef enum:
    MAX_LEFT = 8  # one less than the highest order of a language model
    REPEATS = 10  # for each item that is asked for, the pops that may derive a known one again


cdef struct Item:
    # Translations of one node that look the same from outside.
    double score  # of the best one, with `guessed` for the words whose context is open
    double guessed
    State right
    uint64_t key
    int32_t node, best_arc, last_arc, left_size
    uint32_t left[MAX_LEFT]


cdef struct Arc:
    # One way to make an item: an edge, and items for its variables in target order.
    double score
    int32_t edge, children, previous_arc


cdef class Chart:
    cdef Problem problem
    cdef vector[Item] items
    cdef vector[Arc] arcs
    cdef vector[int32_t] children  # of all arcs, as items
    cdef vector[int32_t] first, stop  # the items of each node, best first
    cdef vector[int32_t] slots

    cdef int fill(self, int32_t node, int pop_limit, bint ambiguous) except -1 nogil
    cdef int clear_slots(self, size_t most_items) except -1 nogil
    cdef Item scored(self, int32_t node, int32_t edge, const int32_t* children) noexcept nogil
    cdef double build(self, int32_t node, int32_t edge, int32_t children) except? -1 nogil
