from libc.stdint cimport uint32_t, uint64_t

cdef extern from "components/lm/recent.h" nogil:
    cdef cppclass RecentCounts:
        double shares[4]
        double novelty
        uint32_t child(uint32_t, uint64_t) const
        void add(const uint64_t*, size_t) except +
        double advance(uint32_t*, uint64_t, int, double) const

    cdef cppclass StatePairs:
        uint32_t join(uint32_t, uint32_t)
        void split(uint32_t, uint32_t*, uint32_t*) const


cdef class RecentNGrams:
    cdef RecentCounts counts
    cdef uint32_t start(self)
