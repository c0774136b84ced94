// Evaluates decision trees on a block of rows; ensemble.py explains the layout.
//
// Every split of a tree is applied to all rows of the block, last split first, and yields the leaf
// that each row would reach from there. That is more comparisons than walking down, but they are
// byte-wide and free of branches, so the compiler turns them into vector instructions.
#pragma once
#include <cstdint>
#include <cstring>

#if defined(__x86_64__) && defined(__GNUC__)
#define TREEMT_X86 1
#include <immintrin.h>
#define TREEMT_INLINE inline __attribute__((always_inline))
#else
#define TREEMT_INLINE inline
#endif

const int BLOCK = 128, MISSING = 255;
enum SplitKind { MISSING_GOES_RIGHT, MISSING_GOES_LEFT, CATEGORICAL };

struct Ensemble {
    int64_t trees;
    const int64_t *offsets;  // a tree's splits; it has one more leaf
    const int32_t *splits;   // feature, kind, threshold or set, left, right
    const uint8_t *sets;     // 32 bytes a set
    const float *values;
};

struct alignas(64) Workspace {
    uint8_t reached[512][BLOCK];  // 0 .. 255 for the leaves, then one for each split
    uint8_t member[BLOCK];
};

typedef void (*Members)(const uint8_t *, const uint8_t *, uint8_t *);

static void members_plain(const uint8_t *set, const uint8_t *x, uint8_t *member) {
    for (int i = 0; i < BLOCK; i++) member[i] = set[x[i] >> 3] >> (x[i] & 7) & 1;
}

static TREEMT_INLINE void choose(const uint8_t *__restrict x, uint8_t shift, uint8_t limit,
                                 const uint8_t *__restrict left, const uint8_t *__restrict right,
                                 uint8_t *__restrict out) {
    for (int i = 0; i < BLOCK; i++) {
        uint8_t l = left[i], r = right[i];
        out[i] = (uint8_t)(x[i] + shift) <= limit ? l : r;
    }
}

static TREEMT_INLINE void add_block(const Ensemble &e, const uint8_t *block, Workspace &w,
                                    Members members, float *__restrict scores) {
    for (int64_t tree = 0; tree < e.trees; tree++) {
        const int64_t first = e.offsets[tree], count = e.offsets[tree + 1] - first;
        for (int64_t n = count - 1; n >= 0; n--) {
            const int32_t *split = e.splits + 5 * (first + n);
            const uint8_t *x = block + split[0] * BLOCK;
            uint8_t *left = w.reached[split[3]], *right = w.reached[split[4]];
            if (split[1] == CATEGORICAL) {
                members(e.sets + 32 * split[2], x, w.member);
                choose(w.member, 0, 0, right, left, w.reached[256 + n]);
            } else {  // adding 1 turns MISSING into 0, which goes left
                choose(x, split[1], split[2] + split[1], left, right, w.reached[256 + n]);
            }
        }
        const uint8_t *leaf = w.reached[count ? 256 : 0];
        const float *values = e.values + first + tree;
        for (int i = 0; i < BLOCK; i++) scores[i] += values[leaf[i]];
    }
}

#ifdef TREEMT_X86
__attribute__((target("avx2"))) static void members_avx2(const uint8_t *set, const uint8_t *x,
                                                         uint8_t *member) {
    const __m256i low = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)set));
    const __m256i high = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(set + 16)));
    const __m256i powers = _mm256_set1_epi64x(0x8040201008040201ULL);
    for (int i = 0; i < BLOCK; i += 32) {
        __m256i v = _mm256_loadu_si256((const __m256i *)(x + i));
        __m256i at = _mm256_and_si256(_mm256_srli_epi16(v, 3), _mm256_set1_epi8(15));
        __m256i byte = _mm256_blendv_epi8(_mm256_shuffle_epi8(low, at), _mm256_shuffle_epi8(high, at), v);
        __m256i bit = _mm256_shuffle_epi8(powers, _mm256_and_si256(v, _mm256_set1_epi8(7)));
        _mm256_storeu_si256((__m256i *)(member + i), _mm256_and_si256(byte, bit));
    }
}

__attribute__((target("avx2"))) static void add_block_avx2(const Ensemble &e, const uint8_t *block,
                                                           Workspace &w, float *scores) {
    add_block(e, block, w, members_avx2, scores);
}
#endif

// Adds the trees' values for one block: BLOCK codes of the first feature, then of the second, ...
static void score_block(const Ensemble &e, const uint8_t *block, Workspace &w, bool vectors,
                        float *scores) {
#ifdef TREEMT_X86
    if (vectors && __builtin_cpu_supports("avx2")) return add_block_avx2(e, block, w, scores);
#endif
    add_block(e, block, w, members_plain, scores);
}

static void score_rows(const Ensemble &e, const uint8_t *codes, int64_t features, int64_t rows,
                       uint8_t *block, bool vectors, float *scores) {
    Workspace w;
    for (int leaf = 0; leaf < 256; leaf++) memset(w.reached[leaf], leaf, BLOCK);
    for (int64_t start = 0; start < rows; start += BLOCK) {
        const int64_t size = rows - start < BLOCK ? rows - start : BLOCK;
        float sums[BLOCK] = {0};
        for (int64_t f = 0; f < features; f++) memcpy(block + f * BLOCK, codes + f * rows + start, size);
        score_block(e, block, w, vectors, sums);
        memcpy(scores + start, sums, size * sizeof(float));
    }
}
