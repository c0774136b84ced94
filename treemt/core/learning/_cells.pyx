# cython: boundscheck=False
"""One time step of `Tape.lstm`, for some prefixes of one length (see chains.py).

The last row of a state array is the initial state, used by prefixes whose parent is -1.
"""

from libc.stdint cimport int64_t


cdef extern from "core/learning/cells.h" nogil:
    void cell_forward(int, float*, const float*, const float*, float*, float*)
    void cell_backward(int, float*, const float*, const float*, const float*, const float*, float*)


def forward(
    float[:, ::1] gates, const float[:, ::1] recurrent, float[:, ::1] cell, float[:, ::1] hidden,
    const int64_t[::1] parent, int64_t start,
):
    """`recurrent` has a row for each prefix of this step."""
    cdef int64_t i, up
    with nogil:
        for i in range(start, start + recurrent.shape[0]):
            up = parent[i] if parent[i] >= 0 else parent.shape[0]
            cell_forward(
                cell.shape[1], &gates[i, 0], &recurrent[i - start, 0], &cell[up, 0], &cell[i, 0], &hidden[i, 0]
            )


def backward(
    float[:, ::1] gates, const float[:, ::1] cell, const float[:, ::1] of_hidden, float[:, ::1] of_cell,
    const int64_t[::1] parent, int64_t start, int64_t stop,
):
    cdef int64_t i, up
    with nogil:
        for i in range(start, stop):
            up = parent[i] if parent[i] >= 0 else parent.shape[0]
            cell_backward(
                cell.shape[1], &gates[i, 0], &cell[up, 0], &cell[i, 0], &of_hidden[i, 0],
                &of_cell[i, 0], &of_cell[up, 0],
            )
