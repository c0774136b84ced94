# cython: boundscheck=False
"""Looks outcomes up in one context's counts; contexts.py explains the layout."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from treemt.core.storage.keys cimport PREFETCH


cdef inline uint8_t log_code(float value) noexcept nogil:
    cdef int32_t bits
    memcpy(&bits, &value, 4)
    return min(max((bits >> 20) - 127 * 8 + 128, 0), 254)


def evidence(const uint32_t[::1] buckets, const uint32_t[::1] entries, const float[::1] counts,
             const uint64_t[::1] keys, const int64_t[::1] offsets, const uint8_t[::1] outcome,
             const float[::1] prior, float smoothing, uint8_t[::1] codes):
    cdef Py_ssize_t size = keys.shape[0], question, row, i
    cdef uint64_t width = buckets.shape[0] - 1, bucket
    cdef uint32_t fingerprint, start, stop, first
    cdef float total, seen[256]
    if (buckets.shape[0] < 2 or counts.shape[0] != 256 or offsets.shape[0] != size + 1
            or not offsets[size] == outcome.shape[0] == prior.shape[0] == codes.shape[0]):
        raise ValueError("context counts of the wrong shape")
    with nogil:
        for i in range(256):
            seen[i] = 0
        for question in range(size):
            if question + 16 < size:
                PREFETCH(&buckets[(keys[question + 16] >> 32) * width >> 32])
                PREFETCH(&entries[0] + buckets[(keys[question + 8] >> 32) * width >> 32])
            bucket = (keys[question] >> 32) * width >> 32
            fingerprint = keys[question] & 0xFFFF
            start, stop = buckets[bucket], min(buckets[bucket + 1], <uint32_t>entries.shape[0])
            while start < stop and entries[start] >> 16 < fingerprint:
                start += 1
            first, total = start, 0
            while start < stop and entries[start] >> 16 == fingerprint:
                seen[entries[start] >> 8 & 255] = counts[entries[start] & 255]
                total += counts[entries[start] & 255]
                start += 1
            for row in range(offsets[question], offsets[question + 1]):
                if total == 0 or outcome[row] == 255:
                    codes[row] = 255
                else:
                    codes[row] = log_code(
                        (seen[outcome[row]] / prior[row] + smoothing) / (total + smoothing))
            for i in range(first, start):
                seen[entries[i] >> 8 & 255] = 0
