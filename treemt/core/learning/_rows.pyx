# cython: boundscheck=False
"""The kernels of rows.h, over whole matrices. No row's result depends on another row."""

import numpy as np

from libc.math cimport sqrtf
from libc.stdint cimport int64_t, uint8_t


cdef extern from "core/learning/rows.h" nogil:
    float softmax_row(float*, int64_t)
    void logistic_row(float*, int64_t)
    float rms_norm_row(const float*, int64_t, float*)
    void rms_norm_gradient(const float*, const float*, float, int64_t, float*)
    void add_row(float*, const float*, float, int64_t)
    float square_of(const float*, int64_t)
    void mask_row(const float*, const uint8_t*, float, int64_t, float*)
    void attend_row(const float*, const float*, int64_t, int64_t, float*, float*)
    void attend_gradient(const float*, const float*, int64_t, int64_t, const float*, const float*,
                         const float*, const float*, float*, float*)


cdef zeros(Py_ssize_t rows, Py_ssize_t columns):
    return np.zeros((rows, columns), np.float32)


cdef void check_rows(const int64_t[:] rows, int64_t count) except *:
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        if not 0 <= rows[i] < count:
            raise IndexError("there is no such row")


def softmax(float[:, ::1] scores):
    """Turns each row into probabilities, in place. Returns the rows' log-sum-exps."""
    result = np.empty(scores.shape[0], np.float32)
    cdef float[::1] totals = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(scores.shape[0]):
            totals[i] = softmax_row(&scores[i, 0], scores.shape[1])
    return result


def logistic(float[:, ::1] odds):
    """Turns log-odds into probabilities, in place."""
    with nogil:
        logistic_row(&odds[0, 0], odds.shape[0] * odds.shape[1])


def rms_norm(const float[:, ::1] x):
    """The rows with a mean square of 1, and the factor of each."""
    result = np.empty((x.shape[0], x.shape[1]), np.float32), np.empty(x.shape[0], np.float32)
    cdef float[:, ::1] out = result[0]
    cdef float[::1] scales = result[1]
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            scales[i] = rms_norm_row(&x[i, 0], x.shape[1], &out[i, 0])
    return result


def before_rms_norm(const float[:, ::1] y, const float[::1] scales, const float[:, ::1] of_y):
    """The gradient of the input of `rms_norm`, from what that returned."""
    result = np.empty((y.shape[0], y.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(y.shape[0]):
            rms_norm_gradient(&y[i, 0], &of_y[i, 0], scales[i], y.shape[1], &out[i, 0])
    return result


def masked(const float[:, ::1] x, const uint8_t[:, ::1] mask, float factor):
    """x * mask * factor."""
    result = np.empty((x.shape[0], x.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        mask_row(&x[0, 0], &mask[0, 0], factor, x.shape[0] * x.shape[1], &out[0, 0])
    return result


def add_rows(float[:, ::1] target, const int64_t[:] places, const float[:, ::1] source,
             const int64_t[:] rows):
    """target[places[i]] += source[rows[i]], for each i in turn."""
    if places.shape[0] != rows.shape[0] or target.shape[1] != source.shape[1]:
        raise ValueError("the shapes of two matrices do not fit together")
    check_rows(places, target.shape[0])
    check_rows(rows, source.shape[0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            add_row(&target[places[i], 0], &source[rows[i], 0], 1, source.shape[1])


def adagrad(float[:, ::1] weights, float[::1] squares, const int64_t[:] rows,
            const float[:, ::1] gradient, float rate):
    """See `Vectors.step`."""
    if gradient.shape[0] != rows.shape[0] or gradient.shape[1] != weights.shape[1]:
        raise ValueError("the shapes of two matrices do not fit together")
    check_rows(rows, min(weights.shape[0], squares.shape[0]))
    cdef Py_ssize_t i, size = weights.shape[1]
    with nogil:
        for i in range(rows.shape[0]):
            squares[rows[i]] += square_of(&gradient[i, 0], size)
            add_row(&weights[rows[i], 0], &gradient[i, 0], -rate / sqrtf(squares[rows[i]]), size)


def attend(const float[:, ::1] queries, const float[:, ::1] memory, const int64_t[::1] starts,
           const int64_t[::1] offsets):
    """The weighted rows of memory, and the weights. Query i has the weights from offsets[i] to
    offsets[i + 1], for as many rows from starts[i] on."""
    result = zeros(queries.shape[0], memory.shape[1]), np.empty(offsets[queries.shape[0]], np.float32)
    cdef float[:, ::1] out = result[0]
    cdef float[::1] weights = result[1]
    cdef Py_ssize_t i
    with nogil:
        for i in range(queries.shape[0]):
            attend_row(&queries[i, 0], &memory[starts[i], 0], offsets[i + 1] - offsets[i],
                       memory.shape[1], &weights[offsets[i]], &out[i, 0])
    return result


def before_attention(const float[:, ::1] queries, const float[:, ::1] memory,
                     const int64_t[::1] starts, const int64_t[::1] offsets, const float[:, ::1] out,
                     const float[::1] weights, const float[:, ::1] of_out, const float[::1] slopes):
    """The gradients of the queries and the memory. `slopes` has any that the scores get directly."""
    result = zeros(queries.shape[0], queries.shape[1]), zeros(memory.shape[0], memory.shape[1])
    cdef float[:, ::1] of_queries = result[0], of_memory = result[1]
    cdef Py_ssize_t i
    with nogil:
        for i in range(queries.shape[0]):
            attend_gradient(&queries[i, 0], &memory[starts[i], 0], offsets[i + 1] - offsets[i],
                            memory.shape[1], &weights[offsets[i]], &out[i, 0], &of_out[i, 0],
                            &slopes[offsets[i]], &of_queries[i, 0], &of_memory[starts[i], 0])
    return result
