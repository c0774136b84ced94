# cython: show_performance_hints=False
"""Recursive CYK+ (Sennrich, 2014), over the arrays of a `Grammar`. Every index is checked.

Starts are taken from right to left, so whatever can follow a partial rule is known by then. The
rule is completed at once in every way, and no dot chart is kept.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.algorithm cimport pop_heap, push_heap, sort_heap
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from treemt.decoding.problem cimport NODE, Problem, State, feed
from treemt.core.storage.keys cimport mix
from treemt.core.storage.vectors cimport to_array

cdef enum:
    GAP = 1
    MOST_VARIABLES = 8
    COPIED = -1
    GLUE = -4
    REMEMBERED = 1 << 15


cdef struct Edge:
    double score  # with the best of its variables
    int32_t rule, label, arity  # once its cell is closed, `label` is its node
    int32_t variables[MOST_VARIABLES]


cdef struct Node:
    double inside
    int32_t label, first, last


cdef struct Cell:
    int32_t start, stop  # its nodes, the best first
    uint64_t labels[4]  # a bit for the lowest byte of each


cdef struct Place:
    # In the trie.
    uint64_t key
    int64_t pattern  # or -1
    int64_t scores  # where those of its rules start
    bint goes_on


cdef class Parser:
    cdef const uint64_t[::1] patterns, prefixes, words
    cdef const int64_t[::1] rule_offsets, label_offsets, side_offsets
    cdef const int32_t[::1] labels, unknown_labels
    cdef const uint32_t[::1] sides
    cdef const float[:, ::1] features
    cdef const double[::1] weights
    cdef const uint8_t[::1] usable
    cdef Problem problem
    cdef double each_rule, each_word, each_glue, each_copy
    cdef int32_t span, start, size, width
    cdef vector[Place] places
    cdef unordered_map[int64_t, int64_t] scored
    cdef vector[double] scores
    cdef vector[Cell] cells
    cdef vector[Node] nodes
    cdef vector[Edge] edges
    cdef vector[vector[Edge]] heaps  # of the cells at `start`, by their length
    cdef vector[int32_t] gaps  # the cells of the partial rule's variables
    cdef readonly int64_t steps, stored  # partial rules that were made; edges that were kept

    def __init__(self, grammar, Problem problem, weights, costs, usable, int span, int width):
        """`problem` lends its language models. `costs` are the scores of a rule, a word, glue and
        a copy. `usable` tells of each target word whether a rule may write it."""
        self.patterns, self.prefixes = grammar.patterns, grammar.prefixes
        self.rule_offsets, self.features = grammar.rule_offsets, grammar.features
        self.label_offsets, self.labels = grammar.labels.offsets, grammar.labels.values
        self.side_offsets, self.sides = grammar.sides.offsets, grammar.sides.values
        self.unknown_labels, self.weights, self.usable = grammar.unknown_labels, weights, usable
        self.each_rule, self.each_word, self.each_glue, self.each_copy = costs
        self.problem, self.span, self.width = problem, span, width
        self.places.assign(REMEMBERED, Place(0, -1, 0, False))

    def parse(self, const uint64_t[::1] words, double beam, bint glues):
        """The nodes' first words, ends and labels; each word's node; and the edges' nodes, rules,
        numbers of variables and variables. Glue nodes, with the label -1, come first."""
        cdef int32_t start, stop
        self.words, self.size = words, words.shape[0]
        self.cells.assign(self.size * min(self.span, self.size), Cell(0, 0, [0, 0, 0, 0]))
        self.heaps.resize(min(self.span, self.size) + 1)
        self.nodes.clear()
        self.edges.clear()
        for start in range(self.size - 1, -1, -1):
            PyErr_CheckSignals()
            with nogil:
                self.start = start
                self.visit(self.find(mix(0, words[start]), False)[0], start + 1)
                for stop in range(start + 1, min(start + self.span, self.size) + 1):
                    if self.close(stop):
                        self.gaps.push_back(self.cell(start, stop))
                        self.extend(self.find(mix(0, GAP))[0], stop)
                        self.gaps.pop_back()
        for stop in range(1 if glues else self.size, self.size + 1):
            self.glue(stop, glues)
        self.stored = self.edges.size()
        return self.pruned(beam if glues else INFINITY, glues)

    cdef inline int32_t cell(self, int32_t start, int32_t stop) noexcept nogil:
        return start * min(self.span, self.size) + stop - start - 1

    cdef Place* find(self, uint64_t key, bint masks=True) except NULL nogil:
        """The trie's place for a key, with its rules scored. Unless it `masks`, unusable rules
        stay: without them, a single word would pass for an unknown one."""
        cdef Place* place = &self.places[key & (REMEMBERED - 1)]
        cdef int64_t pattern, scores = 0
        if place.key != key:
            pattern = position(self.patterns, key)
            if pattern >= 0:
                if not self.scored.count(pattern):
                    scores = self.scores.size()
                    self.score_rules(pattern, masks)
                    self.scored[pattern] = scores
                scores = self.scored[pattern]
            place[0] = Place(key, pattern, scores, position(self.prefixes, key) >= 0)
        return place

    cdef int score_rules(self, int64_t pattern, bint masks) except -1 nogil:
        """Appends the scores of a pattern's rules. Each run of words is scored without context."""
        cdef int64_t rule, at
        cdef double score
        cdef State state
        for rule in range(self.rule_offsets[pattern], self.rule_offsets[pattern + 1]):
            score, state = self.each_rule, self.problem.scorer.unknown_start
            for at in range(self.weights.shape[0]):
                score += self.weights[at] * self.features[at, rule]
            for at in range(self.side_offsets[rule], self.side_offsets[rule + 1]):
                if self.sides[at] > NODE:
                    state = self.problem.scorer.unknown_start
                elif self.usable[self.sides[at]] or not masks:
                    score += self.each_word + feed(&self.problem.scorer, &state, self.sides[at])
                else:
                    score = -INFINITY
            self.scores.push_back(score)
        return 0

    cdef int visit(self, Place place, int32_t stop) except -1 nogil:
        if place.pattern >= 0:
            self.collect(place, stop)
        return self.extend(place, stop)

    cdef int extend(self, Place place, int32_t stop) except -1 nogil:
        cdef int32_t end = min(self.start + self.span, self.size), further, cell
        self.steps += 1
        if not place.goes_on or stop == end:
            return 0
        self.visit(self.find(mix(place.key, self.words[stop]))[0], stop + 1)
        place = self.find(mix(place.key, GAP))[0]
        if (place.goes_on or place.pattern >= 0) and self.gaps.size() < MOST_VARIABLES:
            for further in range(stop + 1, end + 1):
                cell = self.cell(stop, further)
                if self.cells[cell].start < self.cells[cell].stop:
                    self.gaps.push_back(cell)
                    self.visit(place, further)
                    self.gaps.pop_back()
        return 0

    cdef int collect(self, Place place, int32_t stop) except -1 nogil:
        """A cell keeps its `width` best edges, since standard cube pruning would pop no others."""
        cdef vector[Edge]* heap = &self.heaps[stop - self.start]
        cdef int64_t first = self.rule_offsets[place.pattern], rule, at
        cdef int32_t i
        cdef double best = 0, least = heap.front().score if <int>heap.size() == self.width else -INFINITY
        cdef Edge edge
        edge.arity = self.gaps.size()
        for i in self.gaps:
            best += self.nodes[self.cells[i].start].inside
        for rule in range(first, self.rule_offsets[place.pattern + 1]):
            edge.score = self.scores[place.scores + rule - first]
            if not edge.score + best > least:
                continue
            at = self.label_offsets[rule]
            for i in range(edge.arity):
                edge.variables[i] = self.node_in(&self.cells[self.gaps[i]], self.labels[at + 1 + i])
                if edge.variables[i] < 0:
                    break
                edge.score += self.nodes[edge.variables[i]].inside
            else:
                if edge.score > least:
                    edge.rule, edge.label = rule, self.labels[at]
                    if <int>heap.size() == self.width:
                        pop_heap(heap.begin(), heap.end(), is_better)
                        heap.pop_back()
                    heap.push_back(edge)
                    push_heap(heap.begin(), heap.end(), is_better)
                    if <int>heap.size() == self.width:
                        least = heap.front().score
        return 0

    cdef inline int32_t node_in(self, const Cell* cell, int32_t label) noexcept nogil:
        cdef int32_t node
        if cell.labels[label >> 6 & 3] >> (label & 63) & 1:
            for node in range(cell.start, cell.stop):
                if self.nodes[node].label == label:
                    return node
        return -1

    cdef int close(self, int32_t stop) except -1 nogil:
        """Makes a cell's nodes, and returns their number. A word without a rule is copied."""
        cdef vector[Edge]* heap = &self.heaps[stop - self.start]
        cdef Cell* cell = &self.cells[self.cell(self.start, stop)]
        cdef Edge edge
        cdef int32_t i, node
        sort_heap(heap.begin(), heap.end(), is_better)
        if heap.empty() and stop == self.start + 1:
            edge.score, edge.rule, edge.arity = self.each_copy, COPIED, 0
            for i in range(max(self.unknown_labels.shape[0], 1)):
                edge.label = self.unknown_labels[i]
                heap.push_back(edge)
        cell.start = cell.stop = self.nodes.size()
        for edge in heap[0]:
            node = self.node_in(cell, edge.label)
            if node < 0:
                node = cell.stop
                cell.stop += 1
                cell.labels[edge.label >> 6 & 3] |= <uint64_t>1 << (edge.label & 63)
                self.nodes.push_back(Node(edge.score, edge.label, self.start, stop))
            edge.label = node
            self.edges.push_back(edge)
        heap.clear()
        return cell.stop - cell.start

    cdef int glue(self, int32_t stop, bint glues) except -1:
        """The node of the words before `stop`: those before some start, and then any node."""
        cdef int32_t start, node, own = self.nodes.size()
        cdef Edge edge
        cdef double best = -INFINITY
        edge.rule, edge.label = GLUE, own
        for start in range(max(stop - self.span, 0), stop if glues else 0):
            edge.arity, edge.variables[0] = 1 + (start > 0), own - (stop - start)
            for node in range(self.cells[self.cell(start, stop)].start, self.cells[self.cell(start, stop)].stop):
                edge.variables[edge.arity - 1] = node
                edge.score = self.each_glue + self.nodes[node].inside
                edge.score += self.nodes[edge.variables[0]].inside if start else 0
                best = max(best, edge.score)
                self.edges.push_back(edge)
        self.nodes.push_back(Node(best, -1, 0, stop))
        return 0

    cdef pruned(self, double beam, bint glues):
        """Keeps the edges of all translations within `beam` of the best. The translation word by
        word stays too, since constraints may forbid all those."""
        cdef int32_t count = self.nodes.size(), node, i, j, kept = 0
        cdef vector[double] loss = vector[double](count, INFINITY if glues else 0)
        cdef vector[int32_t] number = vector[int32_t](count, -1), leaves, first, last, label
        cdef vector[int32_t] heads, rules, arities, variables
        cdef vector[uint8_t] is_leaf = vector[uint8_t](count, 0), stays = vector[uint8_t](self.edges.size(), 0)
        cdef Edge* edge
        cdef double lost
        for i in range(self.size):
            is_leaf[self.cells[self.cell(i, i + 1)].start] = True
        loss[count - 1] = number[count - 1] = 0
        for i in range(<int32_t>self.edges.size() - 1, -1, -1):
            edge = &self.edges[i]
            lost = loss[edge.label] + (self.nodes[edge.label].inside - edge.score)
            stays[i] = is_leaf[edge.label] or (edge.rule == GLUE and is_leaf[edge.variables[edge.arity - 1]])
            if lost <= beam and lost < INFINITY:
                stays[i] = True
                for j in range(edge.arity):
                    loss[edge.variables[j]] = min(loss[edge.variables[j]], lost)
            if stays[i]:
                number[edge.label] = 0
        for node in range(count - 1, -1, -1):
            if number[node] == 0:
                number[node], kept = kept, kept + 1
                first.push_back(self.nodes[node].first)
                last.push_back(self.nodes[node].last)
                label.push_back(self.nodes[node].label)
        for i in range(self.size):
            leaves.push_back(number[self.cells[self.cell(i, i + 1)].start])
        for i in range(<int32_t>self.edges.size()):
            if stays[i]:
                edge = &self.edges[i]
                heads.push_back(number[edge.label])
                rules.push_back(edge.rule)
                arities.push_back(edge.arity)
                for j in range(edge.arity):
                    variables.push_back(number[edge.variables[j]])
        return [to_array(first), to_array(last), to_array(label), to_array(leaves),
                to_array(heads), to_array(rules), to_array(arities), to_array(variables)]


cdef bint is_better(const Edge& a, const Edge& b) noexcept nogil:
    return a.score > b.score


@cython.boundscheck(False)
cdef int64_t position(const uint64_t[::1] keys, uint64_t key) noexcept nogil:
    """The index of a key, or -1. Keys are spread evenly, so it gallops from the expected place."""
    cdef int64_t size = keys.shape[0], step = 64, middle
    cdef int64_t low = <int64_t>(key * 5.421010862427522e-20 * size), high = low + 1
    while low > 0 and (low >= size or keys[low] > key):
        low, high, step = max(low - step, 0), low, 2 * step
    while high < size and keys[high] <= key:
        low, high, step = high, high + step, 2 * step
    high = min(high, size)
    while high - low > 1:
        middle = (low + high) // 2
        if keys[middle] <= key:
            low = middle
        else:
            high = middle
    return low if size and keys[low] == key else -1
