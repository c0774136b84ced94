# cython: boundscheck=False
"""The kernels of products.h, for matrices of float32 in any layout."""

import numpy as np

from libc.stdint cimport int64_t, uint32_t
from libcpp.vector cimport vector


cdef extern from "core/learning/products.h" nogil:
    cdef cppclass Quantized:
        int64_t lines
        vector[float] units

    int best_kernel()
    void quantize_rows(const float*, int64_t, int64_t, int64_t, uint32_t, Quantized&) except +
    void quantize_columns(const float*, int64_t, int64_t, int64_t, uint32_t, Quantized&) except +
    void as_right_factor(Quantized&)
    void multiply_rows(int, const float*, int64_t, int64_t, int64_t, uint32_t, const Quantized&,
                       const float*, float*) except +
    void multiply_quantized(int, const Quantized&, const Quantized&, const float*, float*)

BEST_KERNEL = best_kernel()
DEEPEST = 1 << 16  # the most products whose sum surely fits in 32 bits


cdef inline int64_t step(const float[:, :] x, int axis) noexcept nogil:
    return x.strides[axis] // <Py_ssize_t>sizeof(float)


cdef const float[:, :] laid_out(matrix):
    """The matrix, copied unless its rows or its columns are contiguous."""
    return matrix if 4 in matrix.strides else np.ascontiguousarray(matrix)


cdef class Factor:
    """A quantised matrix, by which others are multiplied from the right."""

    cdef Quantized matrix
    cdef int64_t size

    def __init__(self, matrix, uint32_t seed=0):
        cdef const float[:, :] x = laid_out(matrix)
        if not 0 < x.shape[0] <= DEEPEST:
            raise ValueError("a matrix has too many rows, or none")
        self.size = x.shape[0]
        with nogil:
            if step(x, 1) == 1:
                quantize_columns(&x[0, 0], x.shape[0], x.shape[1], step(x, 0), seed, self.matrix)
            else:
                quantize_rows(&x[0, 0], x.shape[1], x.shape[0], step(x, 1), seed, self.matrix)
            as_right_factor(self.matrix)

    def after(self, left, const float[::1] bias=None, uint32_t seed=0, int kernel=BEST_KERNEL):
        """left @ self + bias."""
        cdef const float[:, :] x = laid_out(left)
        if x.shape[1] != self.size or (bias is not None and bias.shape[0] != self.matrix.lines):
            raise ValueError("the shapes of two matrices do not fit together")
        result = np.empty((x.shape[0], self.matrix.lines), np.float32)
        if not 0 < kernel <= best_kernel():
            raise ValueError("this processor lacks that kernel")
        if not result.size:
            return result
        cdef float[:, ::1] out = result
        cdef vector[float] added = vector[float](self.matrix.units.size())
        cdef Quantized turned
        cdef int64_t j
        for j in range(0 if bias is None else bias.shape[0]):
            added[j] = bias[j]
        with nogil:
            if step(x, 1) == 1:
                multiply_rows(kernel, &x[0, 0], x.shape[0], x.shape[1], step(x, 0), seed, self.matrix,
                              added.data(), &out[0, 0])
            else:
                quantize_columns(&x[0, 0], x.shape[1], x.shape[0], step(x, 1), seed, turned)
                multiply_quantized(kernel, turned, self.matrix, added.data(), &out[0, 0])
        return result
