// The arithmetic of the networks' kernels, on vectors of SIZE numbers.
#pragma once
#include <cstdint>

// Compiled for several processors, and chosen at run time. Sums have a fixed order, so all agree.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define TREEMT_CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define TREEMT_CLONED
#endif

const int SIZE = 64;

static inline float dot(const float *a, const float *b) {
    float sums[16];
    for (int d = 0; d < 16; d++)
        sums[d] = (a[d] * b[d] + a[d + 16] * b[d + 16]) + (a[d + 32] * b[d + 32] + a[d + 48] * b[d + 48]);
    for (int d = 0; d < 4; d++) sums[d] = (sums[d] + sums[d + 4]) + (sums[d + 8] + sums[d + 12]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static inline void add(float *__restrict target, const float *__restrict source, float factor) {
    for (int d = 0; d < SIZE; d++) target[d] += factor * source[d];
}

static inline void add_bytes(int16_t *__restrict target, const int8_t *__restrict source) {
    for (int d = 0; d < SIZE; d++) target[d] += source[d];
}

// The dot product, where the negative numbers of `a` count as 0.
static inline int32_t rectified_dot(const int16_t *a, const int16_t *b) {
    int32_t total = 0;
    for (int d = 0; d < SIZE; d++) total += (int16_t)(a[d] > 0 ? a[d] : 0) * b[d];
    return total;
}
