# cython: boundscheck=False, initializedcheck=False
"""The loop of the depth-first search. depth_first.py explains it."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.set cimport set as ordered_set
from libcpp.vector cimport vector
from cython.operator cimport dereference

from treemt.components.parsing._search cimport Offer, Searcher, is_better
from treemt.components.parsing.history cimport LABEL, advance

ctypedef pair[double, vector[int32_t]] Derivation


cdef class DepthFirstSearcher(Searcher):
    """A `Searcher` that can also search depth first, over the same successors and scores."""

    # `states` holds only the current path, so a state's number is its depth.
    cdef vector[Offer] stack
    cdef ordered_set[Derivation] incumbents  # worst first
    cdef size_t nbest
    cdef readonly int64_t steps

    def start(self, Py_ssize_t sentence, size_t nbest, partial):
        """Begins the search of a sentence, which `run` carries on."""
        self.is_partial = partial is not None
        if self.is_partial:
            self.fences, self.spans, self.allowed = partial
        self.floor = self.best = self.lost = -INFINITY
        self.margin, self.nbest, self.steps = INFINITY, nbest, 0
        self.stack.clear()
        self.incumbents.clear()
        self.select(sentence)
        self.states.resize(2 * self.m.size)
        self.branch(0, 0)

    def run(self, int64_t limit):
        """Searches on until the sentence has had `limit` steps. Returns whether nothing is left."""
        cdef Offer offer
        cdef int32_t depth
        with nogil:
            while not self.stack.empty():
                offer = self.stack.back()
                depth = offer.state + 1
                if offer.score > self.floor and depth < 2 * self.m.size - 1 and self.steps >= limit:
                    break
                self.stack.pop_back()
                if offer.score <= self.floor:
                    continue
                self.states[depth] = advance(&self.m, self.states.data(), offer.state, offer.action)
                if depth < 2 * self.m.size - 1:
                    self.branch(depth, offer.score)
                else:
                    self.keep(offer.score)
        return self.stack.empty()

    def derivations(self):
        """The scores and actions of the best whole parses so far, best first."""
        return [(found.first, tuple(found.second)) for found in self.incumbents][::-1]

    def open_scores(self):
        """The scores of the partial parses on the stack."""
        return [offer.score for offer in self.stack]

    cdef void branch(self, int32_t depth, double score) noexcept nogil:
        """Pushes a state's successors. The likelier answer about the span is popped first, and
        within an answer the likelier label."""
        cdef size_t second = 0, i
        self.steps += 1
        self.offers.clear()
        self.expand(Offer(score, depth, 0))  # offers all the likelier answer's labels first
        while second < self.offers.size() and (
                (self.offers[second].action < self.m.shifts) == (self.offers[0].action < self.m.shifts)):
            second += 1
        sort(self.offers.begin(), self.offers.begin() + second, is_better)
        sort(self.offers.begin() + second, self.offers.end(), is_better)
        for i in range(self.offers.size(), 0, -1):
            self.stack.push_back(self.offers[i - 1])

    cdef void keep(self, double score) noexcept nogil:
        """Adds the current path, a whole parse, to the incumbents, and raises the floor."""
        cdef Derivation found
        cdef size_t depth
        found.first = score
        for depth in range(1, self.states.size()):
            found.second.push_back(self.states[depth].f[LABEL])
        self.incumbents.insert(found)
        if self.incumbents.size() > self.nbest:
            self.incumbents.erase(self.incumbents.begin())
        if self.incumbents.size() == self.nbest:
            self.floor = dereference(self.incumbents.begin()).first
