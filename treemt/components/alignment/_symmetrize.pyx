"""Grows the links that two directions share; symmetrize.py explains it."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport sort
from libcpp.string cimport string, to_string
from libcpp.vector cimport vector

cdef enum:
    FORWARD = 1
    REVERSE = 2
    KEPT = 4

cdef int[8] ROWS = [-1, 0, 1, 0, -1, -1, 1, 1]
cdef int[8] COLUMNS = [0, -1, 0, 1, -1, 1, -1, 1]


cdef class Grid:
    """One pair's alignment matrix, with an empty border so that every link has 8 neighbours."""
    cdef vector[uint8_t] cells, rows, columns
    cdef vector[int64_t] offered[2]
    cdef vector[int64_t] links
    cdef int64_t width

    cdef int add(self, int64_t cell, int free_words) except -1:
        cdef int64_t i = cell // self.width, j = cell % self.width
        if 0 < self.cells[cell] < KEPT and 2 - self.rows[i] - self.columns[j] >= free_words:
            self.cells[cell] |= KEPT
            self.rows[i] = self.columns[j] = 1
            self.links.push_back(cell)
        return 0


def join(const int64_t[::1] source_offsets, const int32_t[::1] of_source,
         const int64_t[::1] target_offsets, const int32_t[::1] of_target,
         int starts, bint grows, int final_free_words):
    cdef Grid grid = Grid()
    cdef string text
    cdef Py_ssize_t pair, height, i, n, size
    cdef int64_t cell
    for pair in range(source_offsets.shape[0] - 1):
        height = source_offsets[pair + 1] - source_offsets[pair] + 2
        grid.width = target_offsets[pair + 1] - target_offsets[pair] + 2
        grid.cells.assign(height * grid.width, 0)
        grid.rows.assign(height, 0)
        grid.columns.assign(grid.width, 0)
        grid.links.clear()
        for n in range(2):
            grid.offered[n].clear()
        for i in range(grid.width - 2):
            if 0 <= (n := of_target[target_offsets[pair] + i]) < height - 2:
                grid.offered[0].push_back((n + 1) * grid.width + i + 1)
        for i in range(height - 2):
            if 0 <= (n := of_source[source_offsets[pair] + i]) < grid.width - 2:
                grid.offered[1].push_back((i + 1) * grid.width + n + 1)
        for n in range(2):
            sort(grid.offered[n].begin(), grid.offered[n].end())
            for cell in grid.offered[n]:
                grid.cells[cell] |= FORWARD << n
        for n in range(2):
            for cell in grid.offered[n]:
                if grid.cells[cell] & starts == starts:
                    grid.add(cell, 0)
        size = 0
        while grows and size < <Py_ssize_t>grid.links.size():
            sort(grid.links.begin(), grid.links.end())
            size = grid.links.size()
            for i in range(size):
                for n in range(8):
                    grid.add(grid.links[i] + ROWS[n] * grid.width + COLUMNS[n], 1)
        for n in range(2 if final_free_words else 0):
            for cell in grid.offered[n]:
                grid.add(cell, final_free_words)
        sort(grid.links.begin(), grid.links.end())
        for i in range(<Py_ssize_t>grid.links.size()):
            if i:
                text.push_back(b" ")
            text.append(to_string(<long>(grid.links[i] // grid.width - 1))).push_back(b"-")
            text.append(to_string(<long>(grid.links[i] % grid.width - 1)))
        text.push_back(b"\n")
    return <bytes>text
