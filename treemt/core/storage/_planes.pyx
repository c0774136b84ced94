# cython: boundscheck=False
"""Turns the byte planes of compression.py back into numbers."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

ctypedef fused Item:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


def join_planes(const uint8_t[::1] planes, Item[::1] out, bint is_delta):
    cdef Py_ssize_t count = out.shape[0], i, byte
    if planes.shape[0] != count * <Py_ssize_t>sizeof(Item):
        raise ValueError("a compressed block has the wrong size")
    cdef const uint8_t* plane
    cdef Item* items = &out[0]
    cdef Item total = 0
    with nogil:
        plane = &planes[0]
        for i in range(count):
            items[i] = plane[i]
        for byte in range(1, <Py_ssize_t>sizeof(Item)):
            plane = &planes[byte * count]
            for i in range(count):
                items[i] |= <Item>plane[i] << 8 * byte
        if is_delta:
            for i in range(count):
                total += <Item>((items[i] >> 1) ^ (0 - (items[i] & 1)))
                items[i] = total
