"""The arithmetic of the networks' kernels."""

cdef enum:
    SIZE = 64  # of a vector


cdef inline float dot(const float* a, const float* b) noexcept nogil:
    """In 16 separate sums, which the compiler may put in vectors without changing the result."""
    cdef float sums[16]
    cdef int d
    for d in range(16):
        sums[d] = (a[d] * b[d] + a[d + 16] * b[d + 16]) + (a[d + 32] * b[d + 32] + a[d + 48] * b[d + 48])
    for d in range(4):
        sums[d] = (sums[d] + sums[d + 4]) + (sums[d + 8] + sums[d + 12])
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add(float* target, const float* source, float factor) noexcept nogil:
    cdef int d
    for d in range(SIZE):
        target[d] += factor * source[d]
