"""What the beam search shares with the depth-first one: the model, and a state's successors."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from treemt.core.learning.chooser cimport Chooser
from treemt.components.parsing.history cimport Machine, State


cdef struct Offer:
    double score
    int32_t state, action


cdef bint is_better(const Offer& a, const Offer& b) noexcept nogil


cdef class Searcher:
    cdef Machine m
    cdef Chooser net
    cdef object owners
    cdef const int64_t[::1] offsets
    cdef vector[State] states
    cdef vector[Offer] beam, offers
    cdef vector[float] answers
    # The partial tree; see search.py.
    cdef const int32_t[:, ::1] fences, spans
    cdef const uint8_t[:, :, ::1] allowed
    cdef bint is_partial
    cdef double floor, margin, best, lost

    cdef void select(self, Py_ssize_t sentence) noexcept nogil
    cdef void look(self, int32_t state) noexcept nogil
    cdef inline bint survives(self, double score) noexcept nogil
    cdef const uint8_t* mask(self, int first, int stop, int part) noexcept nogil
    cdef void expand(self, Offer offer) noexcept nogil
