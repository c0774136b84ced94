// The posteriors of one direction's hidden Markov model; aligner.py explains it.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "core/learning/layers.h"

// Jumps of up to REACH words have their own probability. The last of JUMPS is that of any other.
const int REACH = 7, BAND = 2 * REACH + 1, JUMPS = BAND + 1, LANES = 8;

// Python compiles with -fwrapv, under which a loop over an int is not vectorised.
typedef std::ptrdiff_t Index;

// These three have no branch, which the processor could not predict.
static inline float above_zero(float x) { return (x + std::fabs(x)) / 2; }

static inline float marked_sum(const uint32_t *marks, const float *counts, uint32_t mark) {
    uint32_t bits[4], found = 0;
    std::memcpy(bits, counts, sizeof bits);
    for (int way = 0; way < 4; way++) found |= bits[way] & -uint32_t(marks[way] == mark);
    float count;
    std::memcpy(&count, &found, sizeof count);
    return count;
}

static inline int ones_in(uint64_t x) {
    x -= x >> 1 & 0x5555555555555555;
    x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
    return ((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
}

// A row has a place for the sentence's start, one for each state, and zeros to a multiple of LANES.
static inline int row_width(int states) { return (states + LANES) / LANES * LANES; }

static inline float row_sum(const float *a, const float *b, Index width) {
    float sums[LANES] = {0};
    for (Index block = 0; block < width; block += LANES)
        for (Index d = 0; d < LANES; d++) sums[d] += a[block + d] * b[block + d];
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

// out[i] = base + the sum over d of from[i + sign * (d - REACH)] * band[d]
static inline void spread(const float *__restrict from, const float *__restrict band, Index sign,
                          float base, Index width, float *__restrict out) {
    for (Index i = 0; i < width; i++) {
        float total = base;
#pragma GCC unroll 16
        for (Index d = 0; d < BAND; d++) total += from[i + sign * (d - REACH)] * band[d];
        out[i] = total;
    }
}

struct Chain {
    int states, steps, width;
    std::vector<float> cells;  // a row for each step: the odds of each link, and then its posterior
    std::vector<float> unlinked, forward, scales, rows;

    void reset(int new_states, int new_steps) {
        states = new_states, steps = new_steps, width = row_width(states);
        cells.assign(size_t(steps) * width, 0);
        unlinked.resize(steps);
    }
    float &at(int step, int state) { return cells[size_t(step) * width + 1 + state]; }
};

// An unlinked word stays in the state of the word before it. `tally`, if given, counts the jumps.
TREEMT_CLONED static void posteriors(Chain *chain, const float *jumps, double *tally) {
    const Index width = chain->width, states = chain->states, steps = chain->steps;
    const float far = jumps[BAND] / (states + 1);
    chain->rows.assign(6 * width + 4 * LANES, 0);
    float *leaving = chain->rows.data() + LANES, *arriving = leaving + width + LANES;
    float *share = arriving + width + LANES, *ones = share + width, *backward = ones + width;
    float *reached = backward + width;
    for (Index i = 0; i <= states; i++) {
        float total = jumps[BAND];
        for (Index d = std::max<Index>(1 - i, -REACH); d <= std::min<Index>(states + 1 - i, REACH); d++)
            total += jumps[REACH + d];
        ones[i] = 1, share[i] = 1 / total;
        backward[i] = (far + (states + 1 - i <= REACH ? jumps[REACH + states + 1 - i] : 0)) / total;
    }
    chain->forward.assign(size_t(2 * steps + 1) * width, 0);
    chain->scales.resize(steps);
    float *before = chain->forward.data();  // rows by turns: in a state, and just linked to it
    before[0] = 1;
    for (int step = 0; step < steps; step++, before += 2 * width) {
        float *__restrict linked = before + width, *__restrict after = linked + width;
        const float *odds = &chain->at(step, -1), stay = chain->unlinked[step];
        for (Index i = 0; i < width; i++) leaving[i] = before[i] * share[i];
        spread(leaving, jumps, -1, far * row_sum(leaving, ones, width), width, linked);
        for (Index i = 0; i < width; i++) after[i] = (linked[i] *= odds[i]) + stay * before[i];
        const float scale = chain->scales[step] = 1 / row_sum(after, ones, width);
        for (Index i = 0; i < width; i++) after[i] = after[i] * scale + 1e-12f * ones[i];
    }
    float scale = 1 / row_sum(before, backward, width);
    for (Index i = 0; i < width; i++) backward[i] *= scale;
    for (int step = steps - 1; step >= 0; step--) {
        before -= 2 * width, scale = chain->scales[step];
        float *__restrict cells = &chain->at(step, -1);
        for (Index i = 0; i < width; i++) {
            backward[i] *= scale;
            arriving[i] = cells[i] * backward[i];
            cells[i] = before[width + i] * backward[i];
        }
        const float anywhere = far * row_sum(arriving, ones, width), stay = chain->unlinked[step];
        if (tally) {
            for (Index i = 0; i < width; i++) leaving[i] = before[i] * share[i];
            for (Index d = 0; d < BAND; d++)
                tally[d] += jumps[d] * row_sum(leaving, arriving + d - REACH, width);
            tally[BAND] += anywhere * row_sum(leaving, ones, width);
        }
        spread(arriving, jumps, 1, anywhere, width, reached);
        for (Index i = 0; i < width; i++) backward[i] = reached[i] * share[i] + stay * backward[i];
    }
}
