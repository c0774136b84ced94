// Matrix products in 8-bit integers; products.py explains them.
//
// A *line* is a row of the left factor or a column of the right one. Four neighbouring numbers of a
// line make a *quad*, which is what one lane of a vector instruction multiplies. Sums of integers are
// exact, so every kernel gives the same result.
#pragma once
#include <algorithm>
#include <cstring>
#include <vector>

#include "layers.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define TREEMT_X86 1
#include <immintrin.h>
#endif

enum Kernel { NONE, AVX2, VNNI };
const int PANEL = 64, TILE = 4;  // lines of the right factor, and of the left, that are done at once
const int ZERO = 128;            // the byte that stands for 0
const int NOISES = 4096, CHUNK = 1024;

static inline int best_kernel() {
#ifdef TREEMT_X86
    if (__builtin_cpu_supports("avx512vnni")) return VNNI;
    if (__builtin_cpu_supports("avx2")) return AVX2;
#endif
    return NONE;
}

// What is added to each of up to CHUNK numbers before its fraction is cut off. With the seed 0 that
// rounds to the nearest. Any other seed rounds at random, and so without bias.
static inline const float *rounding(uint32_t seed, int64_t line) {
    static const std::vector<float> halves(CHUNK, ZERO + 0.5f), noise = [] {
        std::vector<float> found(NOISES + CHUNK);
        uint64_t state = 1;
        for (float &x : found) {
            state = state * 6364136223846793005ULL + 1442695040888963407ULL;
            x = ZERO + 0.001f + 0.998f * (state >> 48) / 65536;
        }
        return found;
    }();
    return seed ? &noise[(uint32_t)((seed + line) * 2654435761U) >> 20] : halves.data();
}

// The bits of a float's magnitude order as it does, and their maximum vectorises.
static inline int32_t magnitude(float x) {
    int32_t bits;
    memcpy(&bits, &x, 4);
    return bits & 0x7FFFFFFF;
}

static inline float unit_of(int32_t largest) {
    float value;
    memcpy(&value, &largest, 4);
    return (value > 1e-20f ? value : 1e-20f) / 127;
}

static inline uint32_t byte_of(float x, float scale, float rounding) {
    return (uint32_t)(int32_t)(x * scale + rounding) & 255;
}

// Writes a row as bytes, padded to whole quads, and returns the value of one step.
TREEMT_CLONED static float quantize_row(const float *__restrict x, int64_t size, uint32_t seed,
                                        int64_t line, uint8_t *__restrict out) {
    int32_t largest = 0;
    for (int64_t k = 0; k < size; k++) largest = std::max(largest, magnitude(x[k]));
    const float unit = unit_of(largest), scale = 1 / unit;
    for (int64_t start = 0; start < size; start += CHUNK) {
        const float *__restrict added = rounding(seed, line + start);
        const int count = std::min<int64_t>(CHUNK, size - start);
        for (int k = 0; k < count; k++) out[start + k] = byte_of(x[start + k], scale, added[k]);
    }
    for (int64_t k = size; k % 4; k++) out[k] = ZERO;
    return unit;
}

// A matrix as quads, laid out as [panel][quad of the line][line of the panel].
struct Quantized {
    int64_t lines = 0, depth = 0;  // the depth counts quads
    std::vector<uint32_t> storage;
    uint32_t *quads = nullptr;
    std::vector<float> units;
    std::vector<int32_t> sums;  // of each line's signed bytes, once `as_right_factor` has run

    void resize(int64_t count, int64_t size) {
        lines = count, depth = (size + 3) / 4;
        const int64_t padded = (lines + PANEL - 1) / PANEL * PANEL;
        storage.assign(padded * depth + 16, 0x01010101U * ZERO);
        quads = storage.data() + (-(uintptr_t)storage.data() & 63) / 4;
        units.assign(padded, 0);
        sums.assign(padded, 0);
    }

    uint32_t *at(int64_t line) const { return quads + line / PANEL * PANEL * depth + line % PANEL; }
};

static void quantize_rows(const float *x, int64_t rows, int64_t columns, int64_t stride,
                          uint32_t seed, Quantized &out) {
    out.resize(rows, columns);
    std::vector<uint32_t> row(out.depth);
    for (int64_t i = 0; i < rows; i++) {
        out.units[i] = quantize_row(x + i * stride, columns, seed, i, (uint8_t *)row.data());
        uint32_t *line = out.at(i);
        for (int64_t k = 0; k < out.depth; k++) line[k * PANEL] = row[k];
    }
}

TREEMT_CLONED static void quantize_columns(const float *x, int64_t rows, int64_t columns,
                                           int64_t stride, uint32_t seed, Quantized &out) {
    out.resize(columns, rows);
    std::vector<int32_t> largest(columns);
    std::vector<float> scales(columns), zeros(columns);
    for (int64_t i = 0; i < rows; i++)
        for (int64_t j = 0; j < columns; j++)
            largest[j] = std::max(largest[j], magnitude(x[i * stride + j]));
    for (int64_t j = 0; j < columns; j++) scales[j] = 1 / (out.units[j] = unit_of(largest[j]));
    for (int64_t k = 0; k < out.depth; k++) {
        const float *row[4];
        for (int n = 0; n < 4; n++) row[n] = 4 * k + n < rows ? x + (4 * k + n) * stride : zeros.data();
        for (int64_t first = 0; first < columns; first += PANEL) {
            const float *__restrict a = row[0] + first, *__restrict b = row[1] + first;
            const float *__restrict c = row[2] + first, *__restrict d = row[3] + first;
            const float *__restrict scale = &scales[first];
            const float *__restrict added = rounding(seed, k * columns + first);
            uint32_t *__restrict quads = out.at(first) + k * PANEL;
            const int count = std::min<int64_t>(PANEL, columns - first);
#pragma GCC ivdep
            for (int j = 0; j < count; j++)
                quads[j] = byte_of(a[j], scale[j], added[j]) |
                           byte_of(b[j], scale[j], added[PANEL + j]) << 8 |
                           byte_of(c[j], scale[j], added[2 * PANEL + j]) << 16 |
                           byte_of(d[j], scale[j], added[3 * PANEL + j]) << 24;
        }
    }
}

// The instructions multiply unsigned bytes on the left by signed ones on the right.
TREEMT_CLONED static void as_right_factor(Quantized &matrix) {
    for (int64_t first = 0; first < matrix.lines; first += PANEL) {
        int32_t sums[PANEL] = {0};
        uint32_t *__restrict quads = matrix.at(first);
        for (int64_t k = 0; k < matrix.depth; k++, quads += PANEL)
            for (int j = 0; j < PANEL; j++) {
                const uint32_t pairs = (quads[j] & 0x00FF00FF) + (quads[j] >> 8 & 0x00FF00FF);
                sums[j] += (pairs & 0xFFFF) + (pairs >> 16) - 4 * ZERO;
                quads[j] ^= 0x01010101U * ZERO;
            }
        std::copy(sums, sums + PANEL, &matrix.sums[first]);
    }
}

// TILE lines of the left factor: quad k of line i is at quads[i * across + k * along].
struct Tile {
    const uint32_t *quads;
    int64_t across, along;
    const float *units;
};

// Where the product of a tile and a panel goes.
struct Block {
    float *values;
    int64_t stride;
    int rows, columns;
    const float *bias;  // for each of the panel's lines
};

#ifdef TREEMT_X86
// The left bytes give their signs to the right ones, so that no sum of two products saturates.
__attribute__((target("avx2"))) static void multiply_avx2(const Tile &left, const Quantized &right,
                                                          int64_t first, const Block &out) {
    alignas(32) int32_t sums[TILE][PANEL];
    const __m256i ones = _mm256_set1_epi16(1), zero = _mm256_set1_epi8((char)ZERO);
    for (int i = 0; i < out.rows; i++) {
        const __m256i *b = (const __m256i *)right.at(first);
        __m256i total[8] = {};
        for (int64_t k = 0; k < right.depth; k++, b += 8) {
            const __m256i a = _mm256_set1_epi32(left.quads[i * left.across + k * left.along]) ^ zero;
            const __m256i size = _mm256_abs_epi8(a);
#pragma GCC unroll 8
            for (int j = 0; j < 8; j++) {
                const __m256i pairs = _mm256_maddubs_epi16(size, _mm256_sign_epi8(b[j], a));
                total[j] = _mm256_add_epi32(total[j], _mm256_madd_epi16(pairs, ones));
            }
        }
#pragma GCC unroll 8
        for (int j = 0; j < 8; j++) ((__m256i *)sums[i])[j] = total[j];
    }
    const float *__restrict units = &right.units[first];
    for (int i = 0; i < out.rows; i++) {
        float *__restrict values = out.values + i * out.stride;
        for (int j = 0; j < out.columns; j++) values[j] = sums[i][j] * units[j] * left.units[i] + out.bias[j];
    }
}

__attribute__((target("avx512f,avx512vnni"))) static void multiply_vnni(
    const Tile &left, const Quantized &right, int64_t first, const Block &out) {
    __m512i total[TILE * 4];
#pragma GCC unroll 16
    for (int n = 0; n < TILE * 4; n++) {  // takes off what ZERO adds
        const __m512i sums = _mm512_loadu_si512(&right.sums[first + n % 4 * 16]);
        total[n] = _mm512_sub_epi32(_mm512_setzero_si512(), _mm512_slli_epi32(sums, 7));
    }
    const __m512i *b = (const __m512i *)right.at(first);
    const uint32_t *a = left.quads;
    for (int64_t k = 0; k < right.depth; k++, b += 4, a += left.along)
#pragma GCC unroll 16
        for (int n = 0; n < TILE * 4; n++)  // with the intrinsic, gcc copies each sum at each step
            asm("vpdpbusd %2, %1, %0"
                : "+v"(total[n])
                : "v"(_mm512_set1_epi32(a[n / 4 * left.across])), "v"(b[n % 4]));
    const uint64_t wanted = ~0ULL >> (PANEL - out.columns);
#pragma GCC unroll 16
    for (int n = 0; n < TILE * 4; n++) {
        const int i = n / 4, j = n % 4 * 16;
        const __m512 values = _mm512_cvtepi32_ps(total[n]) * _mm512_loadu_ps(&right.units[first + j]) *
                                  _mm512_set1_ps(left.units[i]) + _mm512_loadu_ps(out.bias + j);
        _mm512_mask_storeu_ps(out.values + i * out.stride + j, i < out.rows ? wanted >> j : 0, values);
    }
}
#endif

// Multiplies some lines, from `left` on, by all of `right`. `bias` is padded to whole panels.
static void multiply_lines(int kernel, const Tile &left, int64_t lines, const Quantized &right,
                           const float *bias, float *out) {
#ifdef TREEMT_X86
    const auto multiply = kernel == VNNI ? multiply_vnni : multiply_avx2;
    for (int64_t first = 0; first < right.lines; first += PANEL)
        for (int64_t i = 0; i < lines; i += TILE) {
            const Tile tile{left.quads + i * left.across, left.across, left.along, left.units + i};
            const int rows = std::min<int64_t>(TILE, lines - i);
            const int columns = std::min<int64_t>(PANEL, right.lines - first);
            multiply(tile, right, first,
                     Block{out + i * right.lines + first, right.lines, rows, columns, bias + first});
        }
#endif
}

// out = x @ right + bias. The rows of x are quantised a few at a time, so they stay in the cache.
static void multiply_rows(int kernel, const float *x, int64_t rows, int64_t columns, int64_t stride,
                          uint32_t seed, const Quantized &right, const float *bias, float *out) {
    const int AT_ONCE = 8 * TILE;
    std::vector<uint32_t> quads(AT_ONCE * right.depth);
    float units[AT_ONCE] = {0};
    for (int64_t first = 0; first < rows; first += AT_ONCE) {
        const int count = std::min<int64_t>(AT_ONCE, rows - first);
        for (int i = 0; i < count; i++)
            units[i] = quantize_row(x + (first + i) * stride, columns, seed, first + i,
                                    (uint8_t *)(quads.data() + i * right.depth));
        const Tile tile{quads.data(), right.depth, 1, units};
        multiply_lines(kernel, tile, count, right, bias, out + first * right.lines);
    }
}

// out = left @ right + bias, for a left factor that is quantised already.
static void multiply_quantized(int kernel, const Quantized &left, const Quantized &right,
                               const float *bias, float *out) {
    for (int64_t first = 0; first < left.lines; first += PANEL) {
        const Tile tile{left.at(first), 1, PANEL, &left.units[first]};
        const int64_t count = std::min<int64_t>(PANEL, left.lines - first);
        multiply_lines(kernel, tile, count, right, bias, out + first * right.lines);
    }
}
