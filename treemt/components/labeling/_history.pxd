# cython: boundscheck=False

from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport mix

cdef enum:
    RULE_ABOVE = -2  # in place of a watched word, where -1 is no word
    UNDECIDED = -1


cdef struct Feature:
    int32_t watch, fact, template_fact  # rows of `watched` and of the facts; a column of `facts`
    uint64_t name


cdef class History:
    cdef vector[Feature] features
    cdef const int32_t[:, ::1] watched
    cdef const uint64_t[:, ::1] rule_facts, place_facts
    cdef const int32_t[::1] rule_node, variables, words
    cdef const int64_t[::1] variable_offsets, word_offsets

    # The shortlists, and for each rule its match and its template among them, or -1
    cdef const int64_t[::1] template_offsets
    cdef const double[::1] scores
    cdef const uint64_t[:, ::1] facts
    cdef const int32_t[::1] rule_match, rule_template
    cdef const int8_t[::1] weights
    cdef double unit

    # The decisions so far: the rule that holds each word, and each node's place in the rule above
    cdef vector[int32_t] owner, place, chosen
    cdef vector[uint64_t] context  # what each feature has read last; 0 for nothing
    cdef vector[double] shifts

    cdef void decide(self, int32_t rule) noexcept nogil
    cdef void undo(self, int32_t rule) noexcept nogil
    cdef uint64_t key(self, size_t feature, int32_t earlier) noexcept nogil
    cdef void read(self, int32_t node) noexcept nogil
    cdef int weight(self, size_t feature, uint64_t key, int64_t template) noexcept nogil
    cdef int distribute(self, int32_t match) except -1 nogil
    cdef double gain(self, int32_t rule) noexcept nogil
    cdef int follow(self, const int32_t* rules, size_t count, double* gains, uint64_t* contexts) except -1 nogil


cdef inline size_t slot_of(uint64_t key, uint64_t fact, size_t size) noexcept nogil:
    return mix(key, fact) & (size - 1)
