// One LSTM cell. Its four gates lie end to end: input, forget, output, candidate ("news").
#pragma once
#include "layers.h"

// The continued fraction of tanh, which vectorises. It errs by under 0.0001.
static inline float squash(float x) {
    float s = x * x;
    float y = x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + 28 * s)));
    y = y < 1 ? y : 1;
    return y > -1 ? y : -1;
}

// `gates` holds the input's part of the pre-activations on entry, and the activations on return.
TREEMT_CLONED static void cell_forward(int n, float *__restrict gates, const float *__restrict recurrent,
                                       const float *__restrict before, float *__restrict cell,
                                       float *__restrict hidden) {
    for (int i = 0; i < 4 * n; i++) gates[i] = squash(gates[i] + recurrent[i]);
    for (int i = 0; i < 3 * n; i++) gates[i] = 0.5f * gates[i] + 0.5f;
    for (int i = 0; i < n; i++) cell[i] = gates[n + i] * before[i] + gates[i] * gates[3 * n + i];
    for (int i = 0; i < n; i++) hidden[i] = squash(cell[i]);
    for (int i = 0; i < n; i++) hidden[i] *= gates[2 * n + i];
}

// Turns `gates` into the gradient of the pre-activations. `of_x` is the gradient with respect to x;
// `of_before`, that of the previous cell state, is overwritten rather than added to.
TREEMT_CLONED static void cell_backward(int n, float *__restrict gates, const float *__restrict before,
                                        const float *__restrict cell, const float *__restrict of_hidden,
                                        const float *__restrict of_cell, float *__restrict of_before) {
    for (int i = 0; i < n; i++) of_before[i] = squash(cell[i]);
#pragma GCC ivdep
    for (int i = 0; i < n; i++) {
        float enter = gates[i], forget = gates[n + i], leave = gates[2 * n + i], news = gates[3 * n + i];
        float squashed = of_before[i];
        float inner = of_cell[i] + of_hidden[i] * leave * (1 - squashed * squashed);
        gates[i] = inner * news * 2 * enter * (1 - enter);
        gates[n + i] = inner * before[i] * 2 * forget * (1 - forget);
        gates[2 * n + i] = of_hidden[i] * squashed * 2 * leave * (1 - leave);
        gates[3 * n + i] = inner * enter * (1 - news * news);
        of_before[i] = inner * forget;
    }
}
