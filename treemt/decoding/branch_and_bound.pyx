# cython: boundscheck=False
"""Depth-first branch-and-bound over the rules of a sentence, in target order.

The words to the left of the next choice are all known, so their score is exact. What is still
to do is a stack of words and nodes, each with an upper bound. A node's bound comes from running
this same search on it first, bottom-up, with its left context open: only its first few words
are then scored optimistically. A table remembers the bound learned for each stack and language
model state, which prunes every later arrival that is dominated.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport mix
from treemt.decoding.problem cimport NODE, Problem, Scorer, State, bounding, exhausted, feed

cdef double TOLERANCE = 1e-9  # sums in different orders differ by less

cdef enum:
    MAX_MEMORY = 1 << 21  # entries of 16 bytes


cdef struct Cell:
    # A stack: its top symbol, and a key and a bound for all of it. Cell 0 is the empty stack.
    uint32_t symbol
    int32_t rest
    uint64_t key
    double bound


cdef struct Memory:
    uint64_t key
    double bound


cdef struct Choice:
    int32_t edge, words  # where the bounds of its symbols start in `word_bounds`
    double bound


cdef class Search:
    cdef Problem problem
    cdef Scorer* scorer
    cdef vector[Choice] choices  # in the places of `problem.edges`, best bound first
    cdef vector[double] node_bounds, word_bounds
    cdef vector[Cell] cells
    cdef vector[Memory] memory
    cdef size_t remembered
    cdef vector[int32_t] path, best_path
    cdef double incumbent

    cdef int order_choices(self, int32_t node) except -1 nogil:
        cdef int32_t i, edge
        cdef int64_t at
        cdef uint32_t symbol
        cdef State unknown = bounding(self.scorer.unknown_start), state
        for i in range(self.problem.first[node], self.problem.first[node + 1]):
            edge, state = self.problem.edges[i], unknown
            self.choices[i] = Choice(edge, self.word_bounds.size(), self.problem.scores[edge])
            for at in range(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1]):
                symbol = self.problem.symbols[at]
                if symbol > NODE:
                    state = unknown
                    self.word_bounds.push_back(self.node_bounds[(symbol & NODE) - self.problem.root])
                else:
                    self.word_bounds.push_back(feed(self.scorer, &state, symbol))
                self.choices[i].bound += self.word_bounds.back()
        sort(self.choices.begin() + self.problem.first[node],
             self.choices.begin() + self.problem.first[node + 1], is_better)
        return 0

    cdef inline int32_t push(self, uint32_t symbol, int32_t rest, double bound) except -1 nogil:
        # Keys must not depend on the other sentences in the forest, or the steps taken would.
        cdef uint64_t name = symbol - self.problem.root
        cdef int model
        if symbol <= NODE:
            name = 0
            for model in range(self.scorer.models):
                name = name << 32 | self.scorer.ids[model][symbol]
            if self.scorer.recent != NULL:
                name = self.scorer.keys[symbol] ^ mix(name, 0)
        self.cells.push_back(Cell(symbol, rest, mix(self.cells[rest].key, name), self.cells[rest].bound + bound))
        return self.cells.size() - 1

    cdef double visit(self, int32_t stack, State state, double score) except? -1 nogil:
        """Tries to beat the incumbent from here. Returns a bound on the rest's score."""
        cdef double gained = 0
        while stack and self.cells[stack].symbol <= NODE:
            gained += feed(self.scorer, &state, self.cells[stack].symbol)
            stack = self.cells[stack].rest
        score += gained
        if not stack:
            if score > self.incumbent + TOLERANCE:
                self.incumbent, self.best_path = score, self.path
            return gained
        cdef Cell top = self.cells[stack]
        cdef uint64_t key = mix(top.key, state)
        cdef Memory known = self.memory[key & (self.memory.size() - 1)]
        cdef double bound = known.bound if known.key == key else top.bound
        if score + bound <= self.incumbent + TOLERANCE:
            return gained + bound

        cdef int32_t node = (top.symbol & NODE) - self.problem.root, i, longer
        cdef int64_t at, start
        cdef size_t depth = self.cells.size()
        cdef double best = -INFINITY, rest = self.cells[top.rest].bound, own
        cdef Choice choice
        for i in range(self.problem.first[node], self.problem.first[node + 1]):
            choice = self.choices[i]
            if score + min(bound, choice.bound + rest) <= self.incumbent + TOLERANCE or exhausted(self.problem):
                best = max(best, choice.bound + rest)
                break
            longer, start = top.rest, self.problem.symbol_offsets[choice.edge]
            for at in range(self.problem.symbol_offsets[choice.edge + 1] - 1, start - 1, -1):
                longer = self.push(self.problem.symbols[at], longer, self.word_bounds[choice.words + at - start])
            own = self.problem.scores[choice.edge]
            self.path.push_back(choice.edge)
            best = max(best, own + self.visit(longer, state, score + own))
            self.path.pop_back()
            self.cells.resize(depth)
        bound = min(bound, best)
        self.remember(Memory(key, bound))
        return gained + bound

    cdef int remember(self, Memory entry) except -1 nogil:
        """A new entry pushes out the one in its slot, which costs time but no accuracy."""
        cdef size_t size = self.memory.size(), i
        self.remembered += 1
        if 2 * self.remembered > size and size < MAX_MEMORY:
            self.memory.resize(2 * size)
            for i in range(size):
                self.memory[size + i] = self.memory[i]
        self.memory[entry.key & (self.memory.size() - 1)] = entry
        return 0

    cdef double solve(self, int32_t node, int32_t then, State state, double incumbent) except? -1 nogil:
        cdef double bound = self.choices[self.problem.first[node]].bound
        self.incumbent = incumbent
        self.best_path.clear()
        return self.visit(self.push((self.problem.root + node) | ~<uint32_t>NODE, then, bound), state, 0)


cdef bint is_better(const Choice& a, const Choice& b) noexcept nogil:
    return a.bound > b.bound or (a.bound == b.bound and a.edge < b.edge)


def improve(Problem problem, double incumbent):
    """Searches until the budget is spent. Returns the best score, its derivation (empty if the
    incumbent stands) and a bound. The bound equals the score just if that is proved optimal."""
    cdef Search search = Search()
    cdef int32_t node, end
    cdef State unknown = bounding(problem.scorer.unknown_start), state = unknown
    cdef double bound
    search.problem, search.scorer = problem, &problem.scorer
    search.choices.resize(problem.edges.size())
    search.node_bounds.resize(problem.size)
    search.memory.assign(1024, Memory(0, INFINITY))
    with nogil:
        search.cells.push_back(Cell(0, 0, 0, 0))
        for node in range(problem.size - 1, 0, -1):
            if problem.first[node] < problem.first[node + 1]:
                search.order_choices(node)
                if problem.scorer.models:
                    search.node_bounds[node] = search.solve(node, 0, unknown, -INFINITY)
                else:
                    search.node_bounds[node] = search.choices[problem.first[node]].bound
        search.order_choices(0)
        end = search.push(problem.scorer.end_word, 0, feed(search.scorer, &state, problem.scorer.end_word))
        bound = search.solve(0, end, problem.scorer.start, incumbent)
    if bound <= search.incumbent + 100 * TOLERANCE:
        bound = search.incumbent
    return search.incumbent, search.best_path, bound
