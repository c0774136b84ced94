# cython: boundscheck=False, initializedcheck=False
"""Trains and evaluates the network; network.py explains it, and checks every index."""

import numpy as np

from libc.math cimport expf, sqrtf
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint32_t, uint64_t
from libcpp.algorithm cimport upper_bound
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport PREFETCH, mix

cdef extern from "core/learning/layers.h" nogil:
    enum: SIZE
    float dot(const float*, const float*)
    void add(float*, const float*, float)
    void add_bytes(int16_t*, const int8_t*)
    int32_t rectified_dot(const int16_t*, const int16_t*)

cdef enum:
    HEAD = 6  # training contrasts the HEAD commonest templates and TAIL sampled ones
    TAIL = 3

DIMENSIONS = SIZE
cdef float DROPOUT = 0.2
cdef uint32_t VARIABLE = 0x80000000U


cdef inline void add_parts(const uint32_t* side, int64_t length, const uint32_t[:, ::1] words,
                           uint64_t mask, vector[int32_t]& parts) noexcept nogil:
    """Appends the output rows whose sum is a template's vector.

    There is one for each word, one for each word's ending together with its neighbours' kinds
    (slot, word or none), and one for the numbers of slots and words.
    """
    cdef int64_t i
    cdef int around, slots = 0, count = 0
    for i in range(length):
        if side[i] >= VARIABLE:
            slots += i == 0 or side[i - 1] < VARIABLE
            continue
        around = (0 if i == 0 else 1 + (side[i - 1] >= VARIABLE)) + (
            0 if i + 1 == length else 3 + 3 * (side[i + 1] >= VARIABLE))
        parts.push_back(words[side[i], 0] & mask)
        parts.push_back(mix(words[side[i], 1], around) & mask)
        count += 1
    parts.push_back(mix(slots, min(count, 8)) & mask)


def hash_keys(const uint64_t[:] keys, uint64_t fact, uint64_t size, int32_t[:] rows):
    """Writes the row of the input table that each key of one feature hashes to."""
    if keys.shape[0] != rows.shape[0]:
        raise ValueError("columns of unequal length")
    cdef Py_ssize_t i
    for i in range(keys.shape[0]):
        rows[i] = ((keys[i] + fact) * (fact | 1) >> 32) * size >> 32


def sum_inputs(const int8_t[:, ::1] inputs, const int32_t[:, ::1] features):
    result = np.zeros((features.shape[0], SIZE), np.int16)
    cdef int16_t[:, ::1] sums = result
    cdef Py_ssize_t question, f
    with nogil:
        for question in range(features.shape[0]):
            for f in range(features.shape[1]):
                if question + 1 < features.shape[0]:
                    PREFETCH(&inputs[features[question + 1, f], 0])
                add_bytes(&sums[question, 0], &inputs[features[question, f], 0])
    return result


def sum_outputs(const int8_t[:, ::1] outputs, const uint32_t[:, ::1] words, const int64_t[::1] offsets,
                const uint32_t[::1] symbols):
    result = np.zeros((offsets.shape[0] - 1, SIZE), np.int16)
    cdef int16_t[:, ::1] sums = result
    cdef vector[int32_t] parts
    cdef vector[int64_t] bounds = vector[int64_t](1)
    cdef Py_ssize_t row, i
    with nogil:
        for row in range(sums.shape[0]):
            add_parts(&symbols[0] + offsets[row], offsets[row + 1] - offsets[row], words,
                      outputs.shape[0] - 1, parts)
            bounds.push_back(parts.size())
        for row in range(sums.shape[0]):
            for i in range(bounds[row], bounds[row + 1]):
                if i + 16 < bounds.back():
                    PREFETCH(&outputs[parts[i + 16], 0])
                add_bytes(&sums[row, 0], &outputs[parts[i], 0])
    return result


def products(const int16_t[:, ::1] contexts, const int16_t[:, ::1] answers, const int64_t[::1] offsets,
             const int64_t[::1] asked):
    result = np.empty(asked.shape[0], np.float32)
    cdef float[::1] scores = result
    cdef Py_ssize_t question, i
    with nogil:
        for question in range(contexts.shape[0]):
            for i in range(offsets[question], offsets[question + 1]):
                scores[i] = rectified_dot(&contexts[question, 0], &answers[asked[i], 0])
    return result


cdef class Learner:
    """Trains by an AdaGrad step (`Vectors.step`) per example, for which numpy is too slow."""

    cdef float[:, ::1] inputs, outputs
    cdef float[::1] input_squares, output_squares
    cdef const uint32_t[:, ::1] words
    cdef const int64_t[::1] templates, running, offsets
    cdef const uint32_t[::1] symbols
    cdef uint64_t random
    cdef vector[int32_t] offered, parts, bounds, kept
    cdef vector[float] odds

    def __init__(self, inputs, outputs, words, seed):
        self.words, self.random = words, seed
        self.inputs, self.input_squares = inputs.weights, inputs.squares
        self.outputs, self.output_squares = outputs.weights, outputs.squares

    def choose_among(self, templates, running, offsets, symbols):
        """Sets the candidate answers for `learn`, from the arrays of a `network.Choices`."""
        self.templates, self.running, self.offsets, self.symbols = templates, running, offsets, symbols

    cdef inline uint64_t draw(self) noexcept nogil:
        self.random += 1
        return mix(self.random, 0)

    cdef void offer(self, int32_t signature, int32_t truth) noexcept nogil:
        """Fills `offered` with the correct template, then negative samples; `odds` has counts.

        The counts leave this occurrence out. Samples from the tail share the tail's total count.
        """
        cdef int64_t first = self.templates[signature], stop = self.templates[signature + 1], t
        cdef int64_t tail = first + HEAD if stop - first > HEAD + TAIL else stop
        cdef int64_t rest = self.running[stop] - self.running[tail]
        cdef float share = (rest - (truth >= tail)) / <float>(TAIL + (truth >= tail))
        self.offered.assign(1, truth)
        self.odds.assign(1, share if truth >= tail else self.running[truth + 1] - self.running[truth] - 1)
        for t in range(first, tail):
            if t != truth:
                self.offered.push_back(t)
                self.odds.push_back(self.running[t + 1] - self.running[t])
        for t in range(TAIL if rest else 0):
            self.offered.push_back(upper_bound(
                &self.running[tail], &self.running[stop],
                self.running[tail] + <int64_t>(self.draw() % rest)) - &self.running[1])
            self.odds.push_back(share)

    def learn(self, const int32_t[:, ::1] features, const int32_t[::1] signature,
              const int32_t[::1] truth, float rate):
        cdef float hidden[SIZE]
        cdef float back[SIZE]
        cdef float total, value, length
        cdef Py_ssize_t question, f, d, row, i
        cdef int32_t at, template
        with nogil:
            for question in range(features.shape[0]):
                self.kept.clear()
                for f in range(features.shape[1]):
                    if self.draw() & 0xFFFF >= DROPOUT * 0x10000:
                        self.kept.push_back(features[question, f])
                        for d in range(0, SIZE, 16):
                            PREFETCH(&self.inputs[features[question, f], d])
                self.offer(signature[question], truth[question])
                self.parts.clear()
                self.bounds.assign(1, 0)
                for template in self.offered:
                    add_parts(&self.symbols[0] + self.offsets[template],
                              self.offsets[template + 1] - self.offsets[template], self.words,
                              self.outputs.shape[0] - 1, self.parts)
                    self.bounds.push_back(self.parts.size())
                for d in range(SIZE):
                    hidden[d] = back[d] = 0
                for at in self.kept:
                    add(hidden, &self.inputs[at, 0], 1 / (1 - DROPOUT))
                for d in range(SIZE):
                    hidden[d] = max(hidden[d], <float>0)

                total = 0
                for row in range(<Py_ssize_t>self.offered.size()):
                    value = 0
                    for i in range(self.bounds[row], self.bounds[row + 1]):
                        value += dot(hidden, &self.outputs[self.parts[i], 0])
                    self.odds[row] *= expf(min(max(value, <float>-30), <float>30))
                    total += self.odds[row]
                length = dot(hidden, hidden)
                for row in range(<Py_ssize_t>self.offered.size()):
                    value = (row == 0) - self.odds[row] / total
                    if -0.002 < value < 0.002:
                        continue
                    for i in range(self.bounds[row], self.bounds[row + 1]):
                        at = self.parts[i]
                        add(back, &self.outputs[at, 0], value)
                        self.output_squares[at] += value * value * length
                        add(&self.outputs[at, 0], hidden, rate * value / sqrtf(self.output_squares[at]))
                for d in range(SIZE):
                    back[d] = back[d] if hidden[d] > 0 else 0
                length = dot(back, back)
                if length:
                    for at in self.kept:
                        self.input_squares[at] += length
                        add(&self.inputs[at, 0], back, rate / sqrtf(self.input_squares[at]))
