# cython: boundscheck=False
"""The best distinct translations in a chart, found lazily (Huang and Chiang, 2005, algorithm 3)."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport mix
from treemt.decoding.cube_pruning cimport Arc, Chart
from treemt.decoding.problem cimport NODE


cdef struct Derivation:
    double score
    int32_t arc, ranks, arity, free  # see Corner in cube_pruning.pyx
    uint64_t text, power  # a polynomial hash of its words, and the base to the power of their number


cdef cppclass Ranking:
    vector[int32_t] found
    priority_queue[pair[double, int32_t]] queue
    unordered_set[uint64_t] texts
    int32_t popped  # the derivation whose successors are still to be queued, plus 1


cdef class Enumerator:
    cdef Chart chart
    cdef vector[Derivation] derivations
    cdef vector[int32_t] ranks
    cdef unordered_map[int32_t, Ranking] rankings

    cdef int32_t get(self, int32_t item, size_t rank) except -2:
        """The derivation of an item's rank-th best text, or -1."""
        cdef bint is_new = not self.rankings.count(item)
        cdef Ranking* ranking = &self.rankings[item]
        cdef int32_t arc = self.chart.items[item].last_arc, index
        while is_new and arc >= 0:
            ranking.popped = 0
            ranking.queue.push(pair[double, int32_t](self.chart.arcs[arc].score, -self.derivations.size()))
            self.derivations.push_back(Derivation(self.chart.arcs[arc].score, arc, -1, 0, 0, 0, 1))
            arc = self.chart.arcs[arc].previous_arc
        while ranking.found.size() <= rank:
            if ranking.popped:
                self.queue_successors(ranking, self.derivations[ranking.popped - 1])
                ranking.popped = 0
            if ranking.queue.empty():
                return -1
            index = -ranking.queue.top().second
            ranking.queue.pop()
            ranking.popped = index + 1
            self.spell(index)
            if ranking.texts.insert(self.derivations[index].text).second:
                ranking.found.push_back(index)
        return ranking.found[rank]

    cdef inline int32_t rank(self, Derivation derivation, int32_t variable) noexcept:
        return self.ranks[derivation.ranks + variable] if derivation.ranks >= 0 else 0

    cdef inline int32_t item(self, Derivation derivation, int32_t variable) noexcept:
        return self.chart.children[self.chart.arcs[derivation.arc].children + variable]

    cdef int spell(self, int32_t index) except -1:
        cdef Derivation whole = self.derivations[index], part
        cdef int32_t edge = self.chart.arcs[whole.arc].edge, child
        cdef int64_t at
        whole.arity = 0
        for at in range(self.chart.problem.symbol_offsets[edge], self.chart.problem.symbol_offsets[edge + 1]):
            if self.chart.problem.symbols[at] > NODE:
                child = self.get(self.item(whole, whole.arity), self.rank(whole, whole.arity))
                part = self.derivations[child]
                whole.arity += 1
            else:
                part.text, part.power = mix(0, self.chart.problem.symbols[at]), 0x9E3779B97F4A7C15ULL
            whole.text, whole.power = whole.text * part.power + part.text, whole.power * part.power
        self.derivations[index] = whole
        return 0

    cdef int queue_successors(self, Ranking* ranking, Derivation last) except -1:
        cdef int32_t i, j, worse, better
        cdef double score
        for i in range(last.free, last.arity):
            better = self.get(self.item(last, i), self.rank(last, i))
            worse = self.get(self.item(last, i), self.rank(last, i) + 1)
            if worse >= 0:
                score = last.score + self.derivations[worse].score - self.derivations[better].score
                ranking.queue.push(pair[double, int32_t](score, -self.derivations.size()))
                self.derivations.push_back(Derivation(score, last.arc, self.ranks.size(), 0, i, 0, 1))
                for j in range(last.arity):
                    self.ranks.push_back(self.rank(last, j) + (j == i))
        return 0

    cdef int collect(self, int32_t index, list edges) except -1:
        cdef Derivation derivation = self.derivations[index]
        cdef int32_t i
        edges.append(self.chart.arcs[derivation.arc].edge)
        for i in range(derivation.arity):
            self.collect(self.get(self.item(derivation, i), self.rank(derivation, i)), edges)
        return 0


def best_derivations(Chart chart, size_t count):
    """Up to `count` pairs of a score and a derivation, best first."""
    cdef Enumerator enumerator = Enumerator()
    cdef int32_t index
    enumerator.chart = chart
    found = []
    while <size_t>len(found) < count:
        PyErr_CheckSignals()
        index = enumerator.get(chart.first[0], len(found))
        if index < 0:
            break
        found.append((enumerator.derivations[index].score, []))
        enumerator.collect(index, found[len(found) - 1][1])
    return found
