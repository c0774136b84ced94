# cython: boundscheck=False, initializedcheck=False
"""Trains the tagger and the parser. training.py explains how, and checks every index."""

from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from treemt.core.learning.chooser cimport MAX_FACTS, TrainingState, correct, draw, guess, remember, study
from treemt.components.parsing.history cimport (
    BELOW, FIRST, LAST, LINKS, SUM, Machine, State,
    advance, configure, find_rows, intruders, join_links, nothing, word_state)

cdef enum:
    IMPOSSIBLE = -1000000


cdef class Trainer:
    cdef Machine m
    cdef TrainingState net
    cdef object owners
    cdef const int64_t[::1] offsets
    cdef vector[State] states
    cdef vector[float] odds
    # Tables of `side` columns. By a span's start and stop: its worth, and its best subtree's.
    cdef vector[int32_t] worth, inside
    # By a constituent's place on the stack and its stop: the most that is still to be gained,
    # and the most after a shift.
    cdef vector[int32_t] future, after_shift
    cdef int side

    def __init__(self, inputs, outputs, features, batch, head_is_left, shifts, dropout, seed):
        cdef float[:, ::1] input_weights = inputs.weights, output_weights = outputs.weights
        cdef float[::1] input_squares = inputs.squares, output_squares = outputs.squares
        self.owners, self.offsets = (inputs, outputs, features, batch, head_is_left), batch.offsets
        configure(&self.m, features, batch, head_is_left, shifts, input_weights.shape[0])
        self.net.inputs, self.net.input_squares = &input_weights[0, 0], &input_squares[0]
        self.net.outputs, self.net.output_squares = &output_weights[0, 0], &output_squares[0]
        self.net.width, self.net.dropout, self.net.random = input_weights.shape[1], dropout, seed
        self.odds.resize(output_weights.shape[0])

    cdef void select(self, Py_ssize_t sentence) noexcept nogil:
        self.m.start = self.offsets[sentence]
        self.m.size = self.offsets[sentence + 1] - self.m.start
        self.states.assign(1, nothing())

    cdef void look(self) noexcept nogil:
        cdef int32_t rows[MAX_FACTS]
        find_rows(&self.m, self.states.data(), self.states.size() - 1, rows)
        study(&self.net, rows, self.m.template_count)

    cdef int ask(self, int first, int count, int truth, float weight) noexcept nogil:
        """Returns the network's best answer, and updates it towards `truth` unless that is < 0."""
        cdef int answer = guess(&self.net, first, count, self.odds.data())
        if truth >= 0:
            correct(&self.net, first, count, self.odds.data(), truth, weight)
        return answer

    cdef void take(self, int action) noexcept nogil:
        self.states.push_back(advance(&self.m, self.states.data(), self.states.size() - 1, action))

    def tags(self, const int32_t[::1] truth, const int64_t[::1] sentences, float rate):
        """Trains the tagger. It sees its own earlier tags, not the true ones, as it will in use."""
        cdef Py_ssize_t i, word
        self.net.rate = rate
        with nogil:
            for i in range(sentences.shape[0]):
                self.select(sentences[i])
                for word in range(self.m.size):
                    self.states[0].f[LAST] = word - 1
                    self.look()
                    self.m.columns[self.m.start + word] = 1 + self.ask(
                        0, self.odds.size(), truth[self.m.start + word], 1)
                    remember(&self.net)

    def trees(self, const int32_t[::1] actions, const int64_t[::1] sentences, float rate):
        """Trains the parser on gold `actions`, of which a sentence of n words has 2n - 1."""
        cdef Py_ssize_t i, step
        cdef int action, shifts = self.m.shifts
        self.net.rate = rate
        with nogil:
            for i in range(sentences.shape[0]):
                self.select(sentences[i])
                for step in range(2 * self.m.size - 1):
                    action = actions[2 * self.m.start - sentences[i] + step]
                    self.look()
                    if self.states.back().f[BELOW] and self.states.back().f[LAST] + 1 < self.m.size:
                        self.ask(0, 2, action >= shifts, 1)
                    if action >= shifts:
                        self.ask(2 + shifts, self.m.actions - shifts, action - shifts, 1)
                    elif shifts > 1:
                        self.ask(2, shifts, action, 1)
                    remember(&self.net)
                    self.take(action)

    def links(self, const int32_t[::1] worths, float most, float wander,
              const int64_t[::1] sentences, float rate):
        """Trains the parser on word alignments, with a dynamic oracle.

        The actions are shift, straight and inverted. A span with links and n intruders is worth
        `worths[n]`, and a mistake weighs what it costs, up to `most` times `worths[0]`. The parser
        follows its own decision with the probability `wander`.
        """
        cdef Py_ssize_t i
        cdef int depth, stop, regret, answer, order
        cdef int64_t lean
        cdef State top, under
        self.net.rate = rate
        with nogil:
            for i in range(sentences.shape[0]):
                self.select(sentences[i])
                self.weigh_spans(&worths[0], worths.shape[0])
                depth = -1
                while depth or self.states.back().f[LAST] + 1 < self.m.size:
                    top = self.states.back()
                    under, stop, answer = self.states[top.f[BELOW]], top.f[LAST] + 1, depth > 0
                    if depth > 0:
                        self.look()
                        if stop < self.m.size:
                            regret = (self.after_reduction(depth, under.f[FIRST], stop)
                                      - self.after_shift[depth * self.side + stop])
                            answer = self.ask(0, 2, regret > 0 if regret else -1,
                                              min(abs(regret) / <float>worths[0], most))
                            if regret and draw(&self.net) >= wander:
                                answer = regret > 0
                        if answer:
                            lean = (<int64_t>under.f[SUM] * top.f[LINKS]
                                    - <int64_t>top.f[SUM] * under.f[LINKS])
                            order = self.ask(3, 2, lean > 0 if lean else -1, 1)
                        remember(&self.net)
                    self.take(1 + order if answer else 0)
                    depth += -1 if answer else 1
                    if not answer:
                        self.look_ahead(depth, top.f[FIRST], stop)

    cdef void weigh_spans(self, const int32_t* worths, int kinds) noexcept nogil:
        cdef int size = self.m.size, side = size + 1, start, stop, middle, best, count
        cdef State span, word, before
        self.side = side
        self.worth.assign(side * side, 0)
        self.inside.assign(side * side, 0)
        self.future.resize(side * side)
        self.after_shift.resize(side * side)
        for start in range(size - 2, -1, -1):
            span = word_state(&self.m, start)
            for stop in range(start + 2, size + 1):
                before, word = span, word_state(&self.m, stop - 1)
                join_links(&span, &before, &word)
                count, best = intruders(&self.m, &span), 0
                self.worth[start * side + stop] = worths[count] if 0 <= count < kinds else 0
                for middle in range(start + 1, stop):
                    best = max(best, self.inside[start * side + middle] + self.inside[middle * side + stop])
                self.inside[start * side + stop] = best + self.worth[start * side + stop]

    cdef inline int after_reduction(self, int depth, int below, int stop) noexcept nogil:
        return self.worth[below * self.side + stop] + self.future[(depth - 1) * self.side + stop]

    cdef void look_ahead(self, int depth, int below, int start) noexcept nogil:
        """Fills the oracle's tables for a new top constituent at `start`, above one at `below`."""
        cdef int size = self.m.size, side = self.side, stop, end, best
        cdef int32_t* future = self.future.data() + depth * side
        for stop in range(size, start, -1):
            best = 0 if stop == size and not depth else IMPOSSIBLE
            for end in range(stop + 1, size + 1):
                best = max(best, self.inside[stop * side + end] + self.worth[start * side + end] + future[end])
            self.after_shift[depth * side + stop] = best
            future[stop] = max(best, self.after_reduction(depth, below, stop)) if depth else best
