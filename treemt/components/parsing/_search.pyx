# cython: boundscheck=False, initializedcheck=False
"""Tagging, and one pass of the search. search.py explains it, and checks every index."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int32_t, uint8_t
from libcpp.algorithm cimport partial_sort

from treemt.core.learning.chooser cimport MAX_FACTS, consider, log_probabilities, scores
from treemt.components.parsing.history cimport (
    BEFORE, BELOW, FIRST, LABEL, LAST, State, advance, configure, find_rows, nothing)


cdef bint is_better(const Offer& a, const Offer& b) noexcept nogil:
    if a.score != b.score:
        return a.score > b.score
    return a.state < b.state or (a.state == b.state and a.action < b.action)


cdef class Searcher:
    def __init__(self, chooser, features, batch, head_is_left, shifts):
        cdef const int8_t[:, ::1] inputs = chooser.inputs, outputs = chooser.outputs
        self.owners, self.offsets = (chooser, features, batch, head_is_left), batch.offsets
        configure(&self.m, features, batch, head_is_left, shifts, inputs.shape[0])
        self.net.inputs, self.net.outputs = &inputs[0, 0], &outputs[0, 0]
        self.net.width, self.net.unit = inputs.shape[1], chooser.unit[0]
        self.answers.resize(outputs.shape[0])

    cdef void select(self, Py_ssize_t sentence) noexcept nogil:
        self.m.start = self.offsets[sentence]
        self.m.size = self.offsets[sentence + 1] - self.m.start
        self.states.assign(1, nothing())

    cdef void look(self, int32_t state) noexcept nogil:
        cdef int32_t rows[MAX_FACTS]
        find_rows(&self.m, self.states.data(), state, rows)
        consider(&self.net, rows, self.m.template_count)

    def tag(self):
        """Tags each sentence greedily from left to right, into column 0 of the batch, from 1."""
        cdef Py_ssize_t sentence, word
        with nogil:
            for sentence in range(self.offsets.shape[0] - 1):
                self.select(sentence)
                for word in range(self.m.size):
                    self.states[0].f[LAST] = word - 1
                    self.look(0)
                    self.m.columns[self.m.start + word] = 1 + scores(
                        &self.net, 0, self.answers.size(), self.answers.data())

    cdef inline bint survives(self, double score) noexcept nogil:
        if score >= self.floor and score < self.best - self.margin:
            self.lost = max(self.lost, score)
        return score >= self.floor and score >= self.best - self.margin

    cdef const uint8_t* mask(self, int first, int stop, int part) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.spans.shape[0] if self.is_partial else 0):
            if self.spans[i, 0] == first and self.spans[i, 1] == stop:
                return &self.allowed[i, part, 0]
        return NULL

    cdef void expand(self, Offer offer) noexcept nogil:
        """Offers a state's successors: the labelled reductions of its top two, and the shifts."""
        cdef const State* top = &self.states[offer.state]
        cdef int stop = top.f[LAST] + 1, start = self.states[top.f[BELOW]].f[FIRST]
        cdef int turn, first, count, action
        cdef bint may_shift = stop < self.m.size, may_reduce = top.f[BELOW] > 0, reduces
        cdef const uint8_t* allowed
        cdef const uint8_t* left
        cdef const uint8_t* right
        cdef float decision[2]
        cdef double score
        decision[0] = decision[1] = 0
        if may_reduce or self.m.shifts > 1:
            self.look(offer.state)
        if may_shift and may_reduce:
            log_probabilities(&self.net, 0, 2, decision)
        if self.is_partial:
            may_shift = may_shift and top.f[FIRST] <= self.fences[0, stop]
            may_reduce = may_reduce and start >= self.fences[1, stop]
        for turn in range(2):
            reduces = (decision[1] > decision[0]) != turn
            score = offer.score + decision[reduces]
            if not (may_reduce if reduces else may_shift) or not self.survives(score):
                continue
            first = self.m.shifts if reduces else 0
            count = (self.m.actions if reduces else self.m.shifts) - first
            allowed = self.mask(start, stop, 0) if reduces else self.mask(stop, stop + 1, 0)
            left = self.mask(start, top.f[FIRST], 1) if reduces else NULL
            right = self.mask(top.f[FIRST], stop, 2) if reduces else NULL
            self.answers[0] = 0
            if count > 1:
                log_probabilities(&self.net, 2 + first, count, self.answers.data())
            for action in range(count):
                if (left and not left[first + action]) or (right and not right[first + action]):
                    continue
                if (not allowed or allowed[first + action]) and self.survives(score + self.answers[action]):
                    self.offers.push_back(Offer(score + self.answers[action], offer.state, first + action))
                    self.best = max(self.best, self.offers.back().score)

    def search(self, Py_ssize_t sentence, size_t width, double margin, double floor, partial):
        """Returns the scores and actions of the whole parses, best first, and the best score
        that the width or the margin cut off."""
        cdef Offer offer
        cdef size_t kept, i
        cdef Py_ssize_t step
        cdef int32_t state
        self.is_partial = partial is not None
        if self.is_partial:
            self.fences, self.spans, self.allowed = partial
        self.floor, self.margin, self.lost = floor, margin, -INFINITY
        with nogil:
            self.select(sentence)
            self.beam.assign(1, Offer(0, 0, 0))
            for step in range(2 * self.m.size - 1):
                self.offers.clear()
                self.best = -INFINITY
                for offer in self.beam:
                    if self.survives(offer.score):
                        self.expand(offer)
                kept = min(width + 1, self.offers.size())
                partial_sort(self.offers.begin(), self.offers.begin() + kept, self.offers.end(), is_better)
                if kept > width:
                    self.lost = max(self.lost, self.offers[width].score)
                self.beam.clear()
                for i in range(min(kept, width)):
                    offer = self.offers[i]
                    self.states.push_back(advance(&self.m, self.states.data(), offer.state, offer.action))
                    self.beam.push_back(Offer(offer.score, self.states.size() - 1, 0))
        result = np.empty((self.beam.size(), 2 * self.m.size - 1), np.int32)
        cdef int32_t[:, ::1] actions = result
        for i in range(self.beam.size()):
            state = self.beam[i].state
            for step in range(2 * self.m.size - 2, -1, -1):
                actions[i, step], state = self.states[state].f[LABEL], self.states[state].f[BEFORE]
        return [offer.score for offer in self.beam], result, self.lost
