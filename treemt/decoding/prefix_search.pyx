# cython: boundscheck=False
"""The best ways to go on from some typed words, in a whole forest (after Koehn, 2009).

The start of a derivation need not be the typed words: it pays for each edit that makes it so. An
inside pass finds what each node scores for each run of typed words. A forward pass then finds, for
each word of each edge, the best derivation in which that word is the first after them. What follows
it comes from a chart of cube pruning, and the language models read it after the typed words.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

from treemt.decoding.cube_pruning cimport Chart, Item
from treemt.decoding.problem cimport NODE, Problem, State, feed, is_open


cdef class PrefixSearch:
    # A place is an index of the problem's symbols. Positions lie between typed words, from 0 to n.
    cdef Problem problem
    cdef Chart chart
    cdef const int32_t[::1] kinds, widths
    cdef vector[int32_t] edge_at, node_at  # of each place
    cdef vector[float] after  # an estimate for the symbols after a place, in its edge
    cdef vector[float] alone  # the language models' score of a word with no context

    cdef int32_t n
    cdef State state
    cdef const float[:, ::1] spelled, linked
    cdef float insertion, deletion
    cdef vector[float] inside  # [node, start, stop]
    cdef vector[int32_t] best_edge  # likewise
    cdef vector[float] forward  # [node, start]: of all that is not under the node
    cdef vector[int64_t] parent  # likewise: the place that has the node as its variable
    cdef vector[float] reached  # by place

    def __init__(self, Chart chart, const int32_t[::1] kinds, const int32_t[::1] widths):
        """The chart is of a forest with one sentence. `kinds` has a row of `spelled` for each place
        of a word, and `widths` the most typed words that each node may stand for."""
        cdef Problem problem = chart.problem
        cdef int32_t node, i, edge
        cdef int64_t at
        cdef double rest
        cdef State state
        self.problem, self.chart, self.kinds, self.widths = problem, chart, kinds, widths
        self.after.assign(problem.symbols.shape[0], 0)
        self.alone = self.after
        self.edge_at.assign(problem.symbols.shape[0], -1)
        self.node_at = self.edge_at
        for node in range(problem.size):
            for i in range(problem.first[node], problem.first[node + 1]):
                edge, rest = problem.edges[i], 0
                for at in range(problem.symbol_offsets[edge + 1] - 1, problem.symbol_offsets[edge] - 1, -1):
                    self.edge_at[at], self.node_at[at], self.after[at] = edge, node, rest
                    if problem.symbols[at] > NODE:
                        rest += chart.items[chart.first[problem.symbols[at] & NODE]].score
                    else:
                        state = problem.scorer.unknown_start
                        self.alone[at] = feed(&problem.scorer, &state, problem.symbols[at])
                        rest += self.alone[at]

    def read(
        self, const uint32_t[::1] typed, const float[:, ::1] spelled, const float[:, ::1] linked,
        float insertion, float deletion,
    ):
        """Takes the typed words. Returns, for each place, an estimate for the best derivation whose
        word there comes next, without the language models' score of that word.

        A word that stands for typed word j scores the greater of `spelled[kind, j]` and
        `linked[edge, j]`. A typed word that none stands for scores `insertion`, and a word that
        stands for none scores `deletion`, beside what the language models would give it."""
        cdef int32_t j
        self.n, self.spelled, self.linked = typed.shape[0], spelled, linked
        self.insertion, self.deletion, self.state = insertion, deletion, self.problem.scorer.start
        for j in range(self.n):
            feed(&self.problem.scorer, &self.state, typed[j])
        self.fill_inside()
        self.fill_forward()
        return np.array(<float[:self.reached.size()]>self.reached.data())

    def next_scores(self, const uint32_t[::1] words):
        """The language models' score of each word, as the next after the typed ones."""
        cdef double[::1] scores = np.zeros(words.shape[0])
        cdef State state
        cdef int64_t i
        for i in range(words.shape[0]):
            state = self.state
            scores[i] = feed(&self.problem.scorer, &state, words[i])
        return np.asarray(scores)

    def lone_score(self, uint32_t word):
        """The language models' score of a word with no context."""
        cdef State state = self.problem.scorer.unknown_start
        return feed(&self.problem.scorer, &state, word)

    def score(self, int64_t place, uint32_t word):
        """The score of going on at `place`, with `word` written there."""
        return self.rest(place, word, self.spine(place, None), None)

    def derivation(self, int64_t place, uint32_t word):
        """The edges of that derivation, and the number of its words before `place`."""
        cdef int64_t edge, at
        edges = []
        spine, before = self.spine(place, edges), 0
        for edge in edges:
            before += self.words_in(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1])
        for at in spine:
            before -= self.words_in(at, self.problem.symbol_offsets[self.edge_at[at] + 1])
        self.rest(place, word, spine, edges)
        return edges, before

    def ending(self):
        """The score and the edges of the best derivation that has no word after the typed ones."""
        cdef State state = self.state
        cdef int32_t stop = self.last_position(&self.inside[0])
        cdef double score = self.inside[stop] + self.insertion * (self.n - stop)
        edges = []
        if score > -INFINITY:
            self.collect_typed(0, 0, stop, edges)
        return score + feed(&self.problem.scorer, &state, self.problem.scorer.end_word), edges

    cdef inline int64_t cell(self, int32_t node, int32_t start) noexcept:
        return (<int64_t>node * (self.n + 1) + start) * (self.n + 1)

    cdef inline float substitution(self, int64_t at, int32_t j) noexcept:
        return max(self.spelled[self.kinds[at], j], self.linked[self.edge_at[at], j])

    cdef void advance(self, int64_t at, const float* old, float* new, int32_t first, int32_t last) noexcept:
        """From the scores by position before a place to those after it."""
        cdef int32_t i, j, child = self.problem.symbols[at] & NODE
        cdef float waiting = -INFINITY, left_out = self.deletion + self.alone[at]
        cdef const float* row
        if self.problem.symbols[at] <= NODE:
            for j in range(first, last + 1):
                new[j] = old[j] + left_out
                if j > first:
                    new[j] = max(new[j], waiting + self.substitution(at, j - 1))
                waiting = max(waiting + self.insertion, old[j])
            return
        for j in range(first, last + 1):
            new[j] = -INFINITY
        for i in range(first, last + 1):
            if old[i] > -INFINITY:
                row = &self.inside[self.cell(child, i)]
                for j in range(i, min(last, i + self.widths[child]) + 1):
                    new[j] = max(new[j], old[i] + row[j])

    cdef float covering(self, int64_t at, int32_t start, int32_t stop) noexcept:
        """The score of one place for the typed words between two positions."""
        if self.problem.symbols[at] > NODE:
            return self.inside[self.cell(self.problem.symbols[at] & NODE, start) + stop]
        if start == stop:
            return self.deletion + self.alone[at]
        return self.insertion * (stop - 1 - start) + self.substitution(at, stop - 1)

    cdef int fill_inside(self) except -1:
        cdef Problem problem = self.problem
        cdef vector[float] rows = vector[float](2 * (self.n + 1))
        cdef float* old = &rows[0]
        cdef float* new = &rows[self.n + 1]
        cdef int32_t node, start, last, i, j, edge
        cdef int64_t at, cell
        self.inside.assign(self.cell(problem.size, 0), -INFINITY)
        self.best_edge.resize(self.inside.size())
        for node in range(problem.size - 1, -1, -1):
            for start in range(self.n + 1 if node else 1):
                last, cell = min(self.n, start + self.widths[node]), self.cell(node, start)
                for i in range(problem.first[node], problem.first[node + 1]):
                    edge = problem.edges[i]
                    for j in range(start, last + 1):
                        old[j] = -INFINITY
                    old[start] = problem.scores[edge]
                    for at in range(problem.symbol_offsets[edge], problem.symbol_offsets[edge + 1]):
                        self.advance(at, old, new, start, last)
                        old, new = new, old
                    for j in range(start, last + 1):
                        if old[j] > self.inside[cell + j]:
                            self.inside[cell + j], self.best_edge[cell + j] = old[j], edge
        return 0

    cdef int fill_forward(self) except -1:
        cdef Problem problem = self.problem
        cdef int32_t size = self.n + 1, node, i, j, edge
        cdef vector[float] rows = vector[float](2 * size)
        cdef float* old = &rows[0]
        cdef float* new = &rows[size]
        cdef int64_t at, below
        self.forward.assign(<int64_t>problem.size * size, -INFINITY)
        self.parent.assign(self.forward.size(), -1)
        self.reached.assign(max(problem.symbols.shape[0], 1), -INFINITY)
        self.forward[0] = 0
        for node in range(problem.size):
            for i in range(problem.first[node], problem.first[node + 1]):
                edge = problem.edges[i]
                for j in range(size):
                    old[j] = self.forward[<int64_t>node * size + j] + problem.scores[edge]
                for at in range(problem.symbol_offsets[edge], problem.symbol_offsets[edge + 1]):
                    if problem.symbols[at] > NODE:
                        below = <int64_t>(problem.symbols[at] & NODE) * size
                        for j in range(size):
                            if old[j] + self.after[at] > self.forward[below + j]:
                                self.forward[below + j] = old[j] + self.after[at]
                                self.parent[below + j] = at
                    else:
                        j = self.last_position(old)
                        self.reached[at] = old[j] + self.insertion * (self.n - j) + self.after[at]
                    if at + 1 < problem.symbol_offsets[edge + 1]:
                        self.advance(at, old, new, 0, self.n)
                        old, new = new, old
        return 0

    cdef int32_t last_position(self, const float* scores) noexcept:
        """The best position from which all further typed words are insertions."""
        cdef int32_t j, best = self.n
        for j in range(self.n):
            if scores[j] + self.insertion * (best - j) > scores[best]:
                best = j
        return best

    cdef list positions(self, int32_t edge, int64_t end, const float* starts, int32_t stop):
        """The best position before each of an edge's places up to `end`, which is at `stop`. If that
        is -1, the typed words that are left there are insertions."""
        cdef int64_t first = self.problem.symbol_offsets[edge], at
        cdef int32_t size = self.n + 1, j, best
        cdef vector[float] rows = vector[float]((end - first + 1) * size)
        cdef float* row
        for j in range(size):
            rows[j] = starts[j]
        for at in range(first, end):
            self.advance(at, &rows[(at - first) * size], &rows[(at - first + 1) * size], 0, self.n)
        stop = stop if stop >= 0 else self.last_position(&rows[(end - first) * size])
        found = [stop]
        for at in range(end - 1, first - 1, -1):
            row, best = &rows[(at - first) * size], stop
            for j in range(stop):
                if row[j] + self.covering(at, j, stop) > row[best] + self.covering(at, best, stop):
                    best = j
            stop = best
            found.append(stop)
        found.reverse()
        return found

    cdef list spine(self, int64_t place, list edges):
        """The places from `place` up to the root's edge. `edges`, unless it is None, gets those of
        the derivation up to `place`."""
        cdef int32_t stop = -1, size = self.n + 1
        cdef int64_t row
        steps = []
        while place >= 0:
            row = <int64_t>self.node_at[place] * size
            positions = self.positions(self.edge_at[place], place, &self.forward[row], stop)
            steps.append((place, positions))
            stop = positions[0]
            place = self.parent[row + stop]
        for place, positions in reversed(steps) if edges is not None else ():
            self.collect_places(self.edge_at[place], positions, edges)
        return [step[0] for step in steps]

    cdef int collect_places(self, int32_t edge, list positions, list edges) except -1:
        cdef uint32_t symbol
        cdef int32_t i
        edges.append(edge)
        for i in range(len(positions) - 1):
            symbol = self.problem.symbols[self.problem.symbol_offsets[edge] + i]
            if symbol > NODE:
                self.collect_typed(symbol & NODE, positions[i], positions[i + 1], edges)
        return 0

    cdef int collect_typed(self, int32_t node, int32_t start, int32_t stop, list edges) except -1:
        cdef int32_t edge = self.best_edge[self.cell(node, start) + stop]
        cdef vector[float] starts = vector[float](self.n + 1, -INFINITY)
        starts[start] = 0
        end = self.problem.symbol_offsets[edge + 1]
        return self.collect_places(edge, self.positions(edge, end, starts.data(), stop), edges)

    cdef double rest(self, int64_t place, uint32_t word, list spine, list edges) except? -1:
        """Writes what follows `place`, from left to right, with the item that fits best for each
        variable. Returns the whole score. `edges`, unless it is None, gets the items' edges."""
        cdef State state = self.state, other, best_state = 0
        cdef double total = self.reached[place] + feed(&self.problem.scorer, &state, word), score, best
        cdef int32_t node, item, chosen = 0
        cdef int64_t at, above
        for above in spine:
            total -= self.after[above]
            for at in range(above + 1, self.problem.symbol_offsets[self.edge_at[above] + 1]):
                if self.problem.symbols[at] <= NODE:
                    total += feed(&self.problem.scorer, &state, self.problem.symbols[at])
                    continue
                node, best = self.problem.symbols[at] & NODE, -INFINITY
                for item in range(self.chart.first[node], self.chart.stop[node]):
                    other = state
                    score = self.in_context(&self.chart.items[item], &other)
                    if score > best:
                        best, best_state, chosen = score, other, item
                total, state = total + best, best_state
                if edges is not None:
                    self.collect_item(chosen, edges)
        return total + feed(&self.problem.scorer, &state, self.problem.scorer.end_word)

    cdef double in_context(self, const Item* item, State* state) noexcept:
        cdef double score = item.score - item.guessed
        cdef int32_t i
        for i in range(item.left_size):
            score += feed(&self.problem.scorer, state, item.left[i])
        if not is_open(item.right):
            state[0] = item.right
        return score

    cdef int collect_item(self, int32_t item, list edges) except -1:
        cdef int32_t arc = self.chart.items[item].best_arc, edge = self.chart.arcs[arc].edge
        cdef int32_t child = self.chart.arcs[arc].children
        cdef int64_t at
        edges.append(edge)
        for at in range(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1]):
            if self.problem.symbols[at] > NODE:
                self.collect_item(self.chart.children[child], edges)
                child += 1
        return 0

    cdef int32_t words_in(self, int64_t start, int64_t stop) noexcept:
        cdef int32_t count = 0
        cdef int64_t at
        for at in range(start, stop):
            count += self.problem.symbols[at] <= NODE
        return count
