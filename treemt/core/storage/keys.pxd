from libc.stdint cimport uint64_t

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define PREFETCH(address) __builtin_prefetch(address)
    #else
    #define PREFETCH(address)
    #endif
    """
    void PREFETCH(const void*) nogil


cdef inline uint64_t mix(uint64_t key, uint64_t value) noexcept nogil:
    """Extends a key by one value. Stored models hold such keys, so this is part of the format."""
    key = (key ^ (key >> 29)) * 0xBF58476D1CE4E5B9ULL + value + 0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 32)) * 0x94D049BB133111EBULL
    return key ^ (key >> 31)
