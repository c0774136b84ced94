# cython: boundscheck=False
"""Cube pruning (Huang and Chiang, 2007): good translations of each node from its children's.

`_span_search.pyx` fills the same chart by the A* search of Hopkins and Langmead (2009).
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libcpp.algorithm cimport stable_sort
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue

from treemt.core.storage.keys cimport mix
from treemt.decoding.problem cimport NODE, Scorer, exhausted, feed, is_open


cdef struct Corner:
    # A cell of an edge's cube. Only variables from `free` on may step further, so that each
    # cell is reached once.
    int32_t candidate, children, arity, free


cdef class Chart:
    def __init__(self, Problem problem):
        self.problem = problem

    def search(self, int pop_limit, bint ambiguous=False):
        """Fills the chart with up to `pop_limit` pops a node. False if the budget ran out.

        In an `ambiguous` forest most pops would only derive a known item again. There, every
        edge's first cell is scored before the pops, and repeats are free, up to REPEATS a pop."""
        cdef int32_t node
        cdef bint complete = True
        self.first.assign(self.problem.size, 0)
        self.stop.assign(self.problem.size, 0)
        with nogil:
            for node in range(self.problem.size - 1, -1, -1):
                if not self.fill(node, pop_limit, ambiguous):
                    complete = False
                    break
        return complete

    cdef int fill(self, int32_t node, int pop_limit, bint ambiguous) except -1 nogil:
        cdef priority_queue[pair[double, int32_t]] queue  # the expected score, and minus the corner
        cdef vector[Corner] corners
        cdef Corner corner
        cdef int32_t candidate, edge, start, item, pops = 0, i, j
        cdef int64_t at
        cdef double score
        cdef int64_t spare = REPEATS * <int64_t>pop_limit * ambiguous
        cdef bint is_first
        cdef vector[int32_t] tails  # the node of each entry of `children` made here
        cdef int32_t base = self.children.size()
        for candidate in range(self.problem.first[node], self.problem.first[node + 1]):
            if candidate - self.problem.first[node] == pop_limit:
                break
            edge, score = self.problem.edges[candidate], self.problem.estimates[candidate]
            start = self.children.size()
            for at in range(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1]):
                if self.problem.symbols[at] > NODE:
                    tails.push_back((self.problem.symbols[at] & NODE) - self.problem.root)
                    self.children.push_back(self.first[tails.back()])
                    score += self.items[self.children.back()].score
            queue.push(pair[double, int32_t](INFINITY if ambiguous else score, -<int32_t>corners.size()))
            corners.push_back(Corner(candidate, start, self.children.size() - start, 0))
        self.clear_slots(pop_limit + corners.size() * ambiguous)
        self.first[node] = self.items.size()
        while pops < pop_limit and not queue.empty():
            if exhausted(self.problem):
                return False
            corner, is_first = corners[-queue.top().second], queue.top().first == INFINITY
            queue.pop()
            item = self.items.size()
            score = self.build(node, self.problem.edges[corner.candidate], corner.children)
            if is_first or (spare > 0 and item == <int32_t>self.items.size()):
                spare -= 1
                self.problem.steps -= 1
            else:
                pops += 1
            for i in range(corner.free, corner.arity if pops < pop_limit else 0):
                item = self.children[corner.children + i]
                if item + 1 == self.stop[tails[corner.children + i - base]]:
                    continue
                queue.push(pair[double, int32_t](
                    score + self.items[item + 1].score - self.items[item].score,
                    -<int32_t>corners.size()))
                corners.push_back(Corner(corner.candidate, self.children.size(), corner.arity, i))
                for j in range(corner.arity):
                    self.children.push_back(self.children[corner.children + j] + (j == i))
                    tails.push_back(tails[corner.children + j - base] + 0)
        self.stop[node] = self.items.size()
        stable_sort(self.items.begin() + self.first[node], self.items.end(), is_better)
        return True

    cdef int clear_slots(self, size_t most_items) except -1 nogil:
        """Empties the hash table in which `build` looks for an item that it has made before."""
        cdef size_t size = 16
        while size < 2 * most_items:
            size *= 2
        self.slots.assign(size, -1)
        return 0

    cdef Item scored(self, int32_t node, int32_t edge, const int32_t* children) noexcept nogil:
        """The item that an edge makes of these items, which are in target order. It has no arc."""
        cdef Scorer* scorer = &self.problem.scorer
        cdef Item item
        cdef Item* child
        cdef int32_t variable = 0, i
        cdef int64_t at
        item.score, item.guessed, item.left_size = self.problem.scores[edge], 0, 0
        item.node = item.key = node
        item.right = scorer.unknown_start if node else scorer.start
        for at in range(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1]):
            if self.problem.symbols[at] <= NODE:
                append(scorer, &item, self.problem.symbols[at])
                continue
            child = &self.items[children[variable]]
            variable += 1
            item.score += child.score - child.guessed
            for i in range(child.left_size):
                append(scorer, &item, child.left[i])
            if not is_open(child.right):
                item.right = child.right
        if not node:
            append(scorer, &item, scorer.end_word)
            item.right = 0
        item.key = mix(item.key, item.right)
        return item

    cdef double build(self, int32_t node, int32_t edge, int32_t children) except? -1 nogil:
        """Scores one cell, and files it under its item. Returns its score."""
        cdef Item item = self.scored(node, edge, self.children.data() + children)
        item.best_arc = item.last_arc = self.arcs.size()
        self.arcs.push_back(Arc(item.score, edge, children, -1))

        cdef size_t slot = item.key & (self.slots.size() - 1)
        while self.slots[slot] >= 0 and self.items[self.slots[slot]].key != item.key:
            slot = (slot + 1) & (self.slots.size() - 1)
        if self.slots[slot] < 0:
            self.slots[slot] = self.items.size()
            self.items.push_back(item)
            return item.score
        cdef Item* twin = &self.items[self.slots[slot]]
        self.arcs[item.last_arc].previous_arc, twin.last_arc = twin.last_arc, item.last_arc
        if item.score > twin.score:
            twin.score, twin.best_arc = item.score, item.best_arc
        return item.score


cdef inline void append(Scorer* scorer, Item* item, uint32_t word) noexcept nogil:
    cdef bint guessing = is_open(item.right) and item.left_size < MAX_LEFT
    cdef double score = feed(scorer, &item.right, word)
    item.score += score
    if guessing:
        item.guessed += score
        item.left[item.left_size] = word
        item.left_size += 1
        item.key = mix(item.key, word)


cdef bint is_better(const Item& a, const Item& b) noexcept nogil:
    return a.score > b.score
