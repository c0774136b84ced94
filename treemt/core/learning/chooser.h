// The network of chooser.py, a question at a time, for a kernel whose next question depends on the
// last answer. The answers on offer are the outputs `first` .. `first + count - 1`.
#pragma once
#include <algorithm>
#include <cmath>

#include "core/learning/layers.h"

#if defined(__GNUC__)
#define FETCH(address) __builtin_prefetch(address)
#else
#define FETCH(address)
#endif

const int MAX_FACTS = 256, MAX_WIDTH = 256;
const float NEGLIGIBLE = 16;  // nats below the best answer

struct Chooser {
    const int8_t *inputs, *outputs;
    int width;
    float unit;
    int16_t hidden[MAX_WIDTH];
};

// Computes the hidden layer from the input rows of a question's features.
TREEMT_CLONED static void consider(Chooser *net, const int32_t *rows, int count) {
    const size_t width = net->width;
    for (int f = 0; f < count; f++)
        for (size_t block = 0; block < width; block += SIZE) FETCH(net->inputs + rows[f] * width + block);
    for (size_t block = 0; block < width; block += SIZE) {
        int16_t hidden[SIZE] = {0};
        for (int f = 0; f < count; f++) {
            const int8_t *weights = net->inputs + rows[f] * width + block;
            for (int d = 0; d < SIZE; d++) hidden[d] += weights[d];
        }
        for (int d = 0; d < SIZE; d++) net->hidden[block + d] = std::max<int16_t>(hidden[d], 0);
    }
}

// Writes each answer's unnormalised score to `out`, and returns the best answer.
TREEMT_CLONED static int scores(const Chooser *net, int first, int count, float *out) {
    int best = 0;
    for (int answer = 0; answer < count; answer++) {
        const int8_t *weights = net->outputs + (first + answer) * net->width;
        int32_t total = 0;
        for (int d = 0; d < net->width; d++) total += net->hidden[d] * int16_t(weights[d]);
        out[answer] = total * net->unit;
        if (out[answer] > out[best]) best = answer;
    }
    return best;
}

static inline void log_probabilities(const Chooser *net, int first, int count, float *out) {
    const float top = out[scores(net, first, count, out)];
    float total = 0;
    for (int answer = 0; answer < count; answer++)
        if (out[answer] > top - NEGLIGIBLE) total += std::exp(out[answer] - top);
    total = std::log(total);
    for (int answer = 0; answer < count; answer++) out[answer] = out[answer] - top - total;
}

// The training state: the `Vectors` of descent.py, updated after every example.
struct TrainingState {
    float *inputs, *outputs, *input_squares, *output_squares;
    int width, count;
    float rate, dropout;
    uint64_t random;
    int32_t kept[MAX_FACTS];
    float hidden[MAX_WIDTH], back[MAX_WIDTH];
};

// A uniform random number in [0, 1).
static inline float draw(TrainingState *net) {
    net->random = net->random * 6364136223846793005ULL + 1442695040888963407ULL;
    return int32_t(net->random >> 48) / 65536.0f;
}

static inline float wide_dot(const float *a, const float *b, int width) {
    float total = 0;
    for (int block = 0; block < width; block += SIZE) total += dot(a + block, b + block);
    return total;
}

static inline void wide_add(float *target, const float *source, float factor, int width) {
    for (int block = 0; block < width; block += SIZE) add(target + block, source + block, factor);
}

// Starts a training example: drops features out, and computes the hidden layer.
TREEMT_CLONED static void study(TrainingState *net, const int32_t *rows, int count) {
    const size_t width = net->width;
    int kept = 0;
    for (int f = 0; f < count; f++) {
        net->kept[kept] = rows[f];
        kept += draw(net) >= net->dropout;
    }
    net->count = kept;
    for (int f = 0; f < kept; f++) {
        FETCH(net->input_squares + net->kept[f]);
        for (size_t d = 0; d < width; d += 16) FETCH(net->inputs + net->kept[f] * width + d);
    }
    for (size_t block = 0; block < width; block += SIZE) {
        float hidden[SIZE] = {0};
        for (int f = 0; f < kept; f++) add(hidden, net->inputs + net->kept[f] * width + block, 1);
        for (int d = 0; d < SIZE; d++) {
            net->hidden[block + d] = std::max(hidden[d], 0.0f) / (1 - net->dropout);
            net->back[block + d] = 0;
        }
    }
}

// Writes the probabilities, and returns the best answer.
TREEMT_CLONED static int guess(const TrainingState *net, int first, int count, float *odds) {
    int best = 0;
    for (int answer = 0; answer < count; answer++) {
        odds[answer] = wide_dot(net->hidden, net->outputs + (first + answer) * net->width, net->width);
        if (odds[answer] > odds[best]) best = answer;
    }
    const float top = odds[best];
    float total = 0;
    for (int answer = 0; answer < count; answer++)
        total += odds[answer] = odds[answer] > top - NEGLIGIBLE ? std::exp(odds[answer] - top) : 0;
    for (int answer = 0; answer < count; answer++) odds[answer] /= total;
    return best;
}

// Updates the output rows towards `truth`, and adds the hidden layer's gradient to `back`.
TREEMT_CLONED static void correct(TrainingState *net, int first, int count, const float *odds, int truth,
                                  float weight) {
    const float length = wide_dot(net->hidden, net->hidden, net->width);
    for (int answer = 0; answer < count; answer++) {
        const float error = weight * ((answer == truth) - odds[answer]);
        if (std::abs(error) < 0.002f) continue;
        float *weights = net->outputs + (first + answer) * net->width;
        wide_add(net->back, weights, error, net->width);
        const float squares = net->output_squares[first + answer] += error * error * length;
        wide_add(weights, net->hidden, net->rate * error / std::sqrt(squares), net->width);
    }
}

// Ends a training example: updates the input rows with the gradient gathered by `correct`.
TREEMT_CLONED static void remember(TrainingState *net) {
    for (int d = 0; d < net->width; d++) net->back[d] = net->hidden[d] > 0 ? net->back[d] : 0;
    const float length = wide_dot(net->back, net->back, net->width);
    for (int f = 0; length && f < net->count; f++) {
        const size_t row = net->kept[f];
        const float squares = net->input_squares[row] += length;
        wide_add(net->inputs + row * net->width, net->back, net->rate / std::sqrt(squares), net->width);
    }
}
