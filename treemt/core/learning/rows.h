// The layers of tape.py that work on each row of a matrix by itself, and their gradients.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstring>

#include "layers.h"

#ifdef __GNUC__
#define TREEMT_INLINED static inline __attribute__((always_inline))
#else
#define TREEMT_INLINED static inline
#endif

const int LANES = 16;  // partial sums, which make the order of a sum the same for any vector width

TREEMT_INLINED float total_of(const float *sums) {
    float four[4];
    for (int d = 0; d < 4; d++) four[d] = (sums[d] + sums[d + 8]) + (sums[d + 4] + sums[d + 12]);
    return (four[0] + four[2]) + (four[1] + four[3]);
}

TREEMT_INLINED float inner(const float *a, const float *b, int64_t size) {
    float sums[LANES] = {0}, rest = 0;
    int64_t i = 0;
    for (; i + LANES <= size; i += LANES)
#pragma GCC unroll 1
        for (int d = 0; d < LANES; d++) sums[d] += a[i + d] * b[i + d];
    for (; i < size; i++) rest += a[i] * b[i];
    return total_of(sums) + rest;
}

TREEMT_INLINED void add_scaled(float *__restrict target, const float *__restrict source, float factor,
                               int64_t size) {
    for (int64_t d = 0; d < size; d++) target[d] += factor * source[d];
}

// An integer that orders as the float does, and back. Its maximum vectorises.
TREEMT_INLINED int32_t ordered(int32_t bits) { return bits ^ (bits >> 31 & 0x7FFFFFFF); }

TREEMT_INLINED float highest_of(const float *x, int64_t size) {
    int32_t best = INT32_MIN, bits;
    for (int64_t i = 0; i < size; i++) memcpy(&bits, x + i, 4), best = std::max(best, ordered(bits));
    float found;
    best = ordered(best), memcpy(&found, &best, 4);
    return found;
}

// exp(x) for x <= 0, to six digits. It stops at exp(-30): arithmetic on tiny floats is very slow.
TREEMT_INLINED float small_exp(float x) {
    uint32_t bits;
    memcpy(&bits, &x, 4), bits = std::min(bits, 0xC1F00000U), memcpy(&x, &bits, 4);
    const int32_t whole = (int32_t)(x * 1.442695041f - 0.5f);
    const float r = x - whole * 0.693147181f;
    float y = 1 + r * (1 + r * (0.4999923f + r * (0.1666711f + r * (0.0418901f + r * 0.0083125f))));
    memcpy(&bits, &y, 4), bits += (uint32_t)whole << 23, memcpy(&y, &bits, 4);
    return y;
}

// Replaces x by exp(x - highest), and returns the sum.
TREEMT_INLINED float exponentiate(float *x, int64_t size, float highest) {
    float sums[LANES] = {0}, rest = 0;
    for (int64_t i = 0; i < size; i++) x[i] = small_exp(x[i] - highest);
    int64_t i = 0;
    for (; i + LANES <= size; i += LANES)
#pragma GCC unroll 1
        for (int d = 0; d < LANES; d++) sums[d] += x[i + d];
    for (; i < size; i++) rest += x[i];
    return total_of(sums) + rest;
}

// Turns scores into probabilities, and returns their log-sum-exp.
TREEMT_CLONED static float softmax_row(float *x, int64_t size) {
    const float highest = highest_of(x, size), sum = exponentiate(x, size, highest), scale = 1 / sum;
    for (int64_t i = 0; i < size; i++) x[i] *= scale;
    return highest + (float)std::log((double)sum);
}

TREEMT_CLONED static void logistic_row(float *x, int64_t size) {
    for (int64_t i = 0; i < size; i++) {
        const float small = small_exp(-std::fabs(x[i]));
        x[i] = 0.5f + std::copysign(1 / (1 + small) - 0.5f, x[i]);
    }
}

// Returns the factor by which it has scaled the row.
TREEMT_CLONED static float rms_norm_row(const float *__restrict x, int64_t size, float *__restrict out) {
    const float scale = 1 / std::sqrt(inner(x, x, size) / size + 1e-4f);
    for (int64_t d = 0; d < size; d++) out[d] = x[d] * scale;
    return scale;
}

TREEMT_CLONED static void rms_norm_gradient(const float *__restrict y, const float *__restrict of_y,
                                            float scale, int64_t size, float *__restrict out) {
    const float along = inner(y, of_y, size) / size;
    for (int64_t d = 0; d < size; d++) out[d] = (of_y[d] - y[d] * along) * scale;
}

TREEMT_CLONED static void add_row(float *target, const float *source, float factor, int64_t size) {
    add_scaled(target, source, factor, size);
}

TREEMT_CLONED static float square_of(const float *x, int64_t size) { return inner(x, x, size); }

TREEMT_CLONED static void mask_row(const float *__restrict x, const uint8_t *__restrict mask,
                                   float factor, int64_t size, float *__restrict out) {
    for (int64_t d = 0; d < size; d++) out[d] = x[d] * (factor * mask[d]);
}

// One query's attention over `count` rows of memory. `out` must be 0 on entry.
TREEMT_CLONED static void attend_row(const float *query, const float *memory, int64_t count,
                                     int64_t size, float *weights, float *out) {
    const float scale = 1 / std::sqrt((float)size);
    for (int64_t m = 0; m < count; m++) weights[m] = scale * inner(query, memory + m * size, size);
    const float share = 1 / exponentiate(weights, count, highest_of(weights, count));
    for (int64_t m = 0; m < count; m++) add_scaled(out, memory + m * size, weights[m] *= share, size);
}

// Adds to `of_query` and `of_memory`. `slopes` holds any other gradient of the scores on entry.
TREEMT_CLONED static void attend_gradient(const float *query, const float *memory, int64_t count,
                                          int64_t size, const float *weights, const float *out,
                                          const float *of_out, const float *slopes, float *of_query,
                                          float *__restrict of_memory) {
    const float scale = 1 / std::sqrt((float)size), mean = inner(out, of_out, size);
    for (int64_t m = 0; m < count; m++, memory += size, of_memory += size) {
        const float weight = weights[m];
        const float slope = scale * (slopes[m] + weight * (inner(of_out, memory, size) - mean));
        add_scaled(of_query, memory, slope, size);
        for (int64_t d = 0; d < size; d++) of_memory[d] += slope * query[d] + weight * of_out[d];
    }
}
