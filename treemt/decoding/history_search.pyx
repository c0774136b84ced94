# cython: boundscheck=False
"""Depth-first branch-and-bound over decisions that read earlier ones (Hopkins and Kuhn, 2007).

A rule's score depends on the labeling so far, so nothing is shared between branches, and the search
holds only its path: linear space. At a node it first decides which nodes below are rule nodes,
which gives a match. It then asks for that match's template, given the history, and places the
variables. The answers are tried best first.

What is still undecided has two values: an estimate, which ignores the history, and a bound, which
holds for any. A first search only follows branches whose estimate comes near the incumbent. Each
further one allows twice the slack, until one has left out nothing that the bound lets through.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from treemt.components.labeling._history cimport RULE_ABOVE, UNDECIDED, History
from treemt.core.storage.keys cimport mix
from treemt.decoding.problem cimport NODE, Problem, State, bounding, exhausted, feed

cdef double TOLERANCE = 1e-9  # sums in different orders differ by less
cdef double FIRST_SLACK = 0.25


cdef struct Value:
    double estimate, bound


cdef struct Choice:
    # An edge. `own` leaves out its history and its variables; `whole` has their best.
    int32_t edge, match
    Value own, whole
    double match_estimate  # the best `whole` of its match
    Value below  # of its variables


cdef struct Answer:
    double estimate, gain
    int32_t choice


cdef class HistorySearch:
    cdef Problem problem
    cdef History history
    cdef double weight
    cdef vector[Choice] choices  # in the places of `problem.edges`, match by match
    cdef vector[Value] values  # of each node
    cdef vector[int32_t] todo, chosen, best
    cdef vector[Answer] answers
    cdef double incumbent, slack, left_out
    cdef bint is_greedy, has_ended

    def __init__(self, Problem problem, History history, double weight):
        self.problem, self.history, self.weight = problem, history, weight

    def score(self, derivation):
        """The whole score of a derivation of the sentence at hand."""
        cdef vector[int32_t] edges = derivation
        cdef vector[double] gains = vector[double](edges.size())
        cdef double total = 0
        cdef size_t i
        self.history.follow(edges.data(), edges.size(), gains.data(), NULL)
        self.chosen.resize(self.problem.size)
        for i in range(edges.size()):
            self.chosen[self.history.rule_node[edges[i]] - self.problem.root] = edges[i]
            total += self.weight * gains[i]
        return total + self.finish(edges)

    def greedy(self):
        """Turns to the problem's sentence, and takes the best answer to each decision in turn.
        Returns the score and the derivation."""
        with nogil:
            self.prepare()
            self.is_greedy, self.incumbent = True, -INFINITY
            self.start(INFINITY)
        return self.incumbent, self.best

    def improve(self, double incumbent):
        """After `greedy`, searches until the budget is spent. Returns the best score, its
        derivation (empty if the incumbent stands) and a bound, which is the score if it is proved."""
        cdef double slack = FIRST_SLACK, bound = INFINITY
        self.is_greedy, self.incumbent, self.has_ended = False, incumbent, False
        self.best.clear()
        with nogil:
            while bound > self.incumbent + 100 * TOLERANCE and not self.has_ended:
                self.start(slack)
                bound, slack = min(bound, self.left_out), 2 * slack
        return self.incumbent, self.best, bound if bound > self.incumbent + 100 * TOLERANCE else self.incumbent

    cdef int start(self, double slack) except -1 nogil:
        """One search. `left_out` becomes the highest bound of a branch that it has not entered."""
        cdef State state = self.problem.scorer.unknown_start, open_state = bounding(state)
        cdef Value whole = self.values[0]
        whole.estimate += feed(&self.problem.scorer, &state, self.problem.scorer.end_word)
        whole.bound += feed(&self.problem.scorer, &open_state, self.problem.scorer.end_word)
        self.slack, self.left_out, self.has_ended = slack, -INFINITY, False
        self.todo.assign(1, 0)
        return self.visit(whole, 0)

    cdef int visit(self, Value value, double gains) except -1 nogil:
        """Decides the next node. `value` is of the whole labeling, and `gains` is what the history
        has added to the rules so far."""
        if self.todo.empty():
            return self.complete(gains)
        cdef int32_t node = self.todo.back(), start = self.problem.first[node], stop
        cdef Value others = Value(value.estimate - self.values[node].estimate, value.bound - self.values[node].bound)
        cdef double bound
        self.todo.pop_back()
        while start < self.problem.first[node + 1]:
            stop, bound = start, -INFINITY
            while stop < self.problem.first[node + 1] and self.choices[stop].match == self.choices[start].match:
                bound = max(bound, self.choices[stop].whole.bound)
                stop += 1
            if self.is_worthwhile(Value(others.estimate + self.choices[start].match_estimate, others.bound + bound)):
                self.visit_match(node, start, stop, others, gains)
            start = stop
        self.todo.push_back(node)
        return 0

    cdef int visit_match(self, int32_t node, int32_t start, int32_t stop, Value others, double gains) except -1 nogil:
        """Tries the templates and orders of one match, which are the choices start .. stop - 1."""
        cdef size_t first = self.answers.size(), depth = self.todo.size(), i
        cdef int32_t place
        cdef int64_t at
        cdef double gain
        cdef Choice choice
        cdef Value value
        self.history.read(self.problem.root + node)
        self.history.distribute(self.choices[start].match)
        for place in range(start, stop):
            choice = self.choices[place]
            gain = self.weight * self.history.gain(choice.edge)
            self.answers.push_back(Answer(choice.whole.estimate + gain, gain, place))
        sort(self.answers.begin() + first, self.answers.end(), is_better_answer)
        for i in range(first, first + stop - start):
            choice, gain = self.choices[self.answers[i].choice], self.answers[i].gain
            value.estimate = others.estimate + self.answers[i].estimate
            value.bound = others.bound + choice.own.bound + gain + choice.below.bound
            if not self.is_worthwhile(value):
                continue
            self.chosen[node] = choice.edge
            self.history.decide(choice.edge)
            for at in range(self.history.variable_offsets[choice.edge + 1] - 1,
                            self.history.variable_offsets[choice.edge] - 1, -1):
                self.todo.push_back(self.history.variables[at] - self.problem.root)
            self.visit(value, gains + gain)
            self.todo.resize(depth)
            self.history.undo(choice.edge)
        self.answers.resize(first)
        return 0

    cdef bint is_worthwhile(self, Value value) except -1 nogil:
        """Whether to enter a branch, which then counts as a step."""
        if value.bound <= self.incumbent + TOLERANCE:
            return False
        if value.estimate + self.slack > self.incumbent and not self.has_ended:
            if self.is_greedy or not exhausted(self.problem):
                return True
            self.has_ended = True
        self.left_out = max(self.left_out, value.bound)
        return False

    cdef int complete(self, double gains) except -1 nogil:
        cdef vector[int32_t] edges
        cdef double score = gains + self.finish(edges)
        if score > self.incumbent + TOLERANCE:
            self.incumbent, self.best = score, edges
        self.has_ended |= self.is_greedy
        return 0

    cdef double finish(self, vector[int32_t]& edges) except? -1 nogil:
        """Lists the `chosen` edges in target order. Returns their score without the history."""
        cdef vector[uint32_t] symbols
        cdef State state = self.problem.scorer.start
        cdef double score = 0
        cdef uint32_t symbol
        cdef int64_t at
        edges.clear()
        symbols.push_back(self.problem.scorer.end_word)
        symbols.push_back(self.problem.root | ~<uint32_t>NODE)
        while symbols.size():
            symbol = symbols.back()
            symbols.pop_back()
            if symbol <= NODE:
                score += feed(&self.problem.scorer, &state, symbol)
                continue
            edges.push_back(self.chosen[(symbol & NODE) - self.problem.root])
            score += self.problem.scores[edges.back()]
            for at in range(self.problem.symbol_offsets[edges.back() + 1] - 1,
                            self.problem.symbol_offsets[edges.back()] - 1, -1):
                symbols.push_back(self.problem.symbols[at])
        return score

    cdef int prepare(self) except -1 nogil:
        """Orders the choices of each node, and gives each its estimate and its bound."""
        cdef int32_t node, place, edge, root = self.problem.root
        cdef int64_t at
        cdef Choice* choice
        cdef vector[vector[int32_t]] owners, places
        owners.resize(self.history.owner.size())
        places.resize(self.problem.size)
        self.choices.resize(self.problem.edges.size())
        self.values.assign(self.problem.size, Value(-INFINITY, -INFINITY))
        self.chosen.resize(self.problem.size)
        for edge in self.problem.edges:
            for at in range(self.history.word_offsets[edge], self.history.word_offsets[edge + 1]):
                owners[self.history.words[at]].push_back(edge)
            for at in range(self.history.variable_offsets[edge], self.history.variable_offsets[edge + 1]):
                places[self.history.variables[at] - root].push_back(at)
        for node in range(self.problem.size - 1, -1, -1):
            for place in range(self.problem.first[node], self.problem.first[node + 1]):
                edge, choice = self.problem.edges[place], &self.choices[place]
                choice.edge, choice.match = edge, self.history.rule_match[edge]
                choice.own.estimate = self.problem.estimates[place]
                choice.own.bound = self.problem.scores[edge] + self.problem.words_score(
                    edge, bounding(self.problem.scorer.unknown_start))
                choice.below = Value(0, 0)
                for at in range(self.history.variable_offsets[edge], self.history.variable_offsets[edge + 1]):
                    choice.below.estimate += self.values[self.history.variables[at] - root].estimate
                    choice.below.bound += self.values[self.history.variables[at] - root].bound
                choice.whole = Value(choice.own.estimate + choice.below.estimate, choice.own.bound + choice.below.bound)
                choice.match_estimate = 0
            self.order(node, owners, places[node])
        return 0

    cdef int order(self, int32_t node, vector[vector[int32_t]]& owners, vector[int32_t]& places) except -1 nogil:
        """Sorts a node's choices by match, best first, and adds the history to their bounds."""
        cdef int32_t first = self.problem.first[node], end = self.problem.first[node + 1], start = first, stop, i
        cdef vector[double] gains
        sort(self.choices.begin() + first, self.choices.begin() + end, is_better_choice)
        while start < end:
            stop = start
            while stop < end and self.choices[stop].match == self.choices[start].match:
                stop += 1
            self.bound_gains(node, start, stop, owners, places, gains)
            for i in range(start, stop):
                self.choices[i].match_estimate = self.choices[start].whole.estimate
                self.choices[i].whole.bound += gains[i - start]
                self.values[node].estimate = max(self.values[node].estimate, self.choices[i].whole.estimate)
                self.values[node].bound = max(self.values[node].bound, self.choices[i].whole.bound)
            start = stop
        sort(self.choices.begin() + first, self.choices.begin() + end, is_better_choice)
        return 0

    cdef int bound_gains(self, int32_t node, int32_t start, int32_t stop, vector[vector[int32_t]]& owners,
                         vector[int32_t]& places, vector[double]& gains) except -1 nogil:
        """The most that the weighted history can add to each choice of one match: its template's
        shift is taken at one extreme, and those of the other templates at the other."""
        cdef int32_t match = self.choices[start].match, word, i
        gains.assign(stop - start, 0)
        if match < 0:
            return 0
        cdef int64_t first = self.history.template_offsets[match], template
        cdef int64_t count = self.history.template_offsets[match + 1] - first
        cdef vector[double] lowest = vector[double](count), highest = vector[double](count)
        cdef vector[int32_t] earlier
        cdef Py_ssize_t watch
        for watch in range(self.history.watched.shape[0]):
            word = self.history.watched[watch, self.problem.root + node]
            earlier.clear()
            if word == RULE_ABOVE:
                earlier = places
            elif word >= 0:
                earlier = owners[word]
            if word != RULE_ABOVE or not node:
                earlier.push_back(UNDECIDED)
            self.add_extremes(watch, earlier, first, lowest, highest)
        cdef vector[double]* own = &highest if self.weight > 0 else &lowest
        cdef vector[double]* other = &lowest if self.weight > 0 else &highest
        cdef double before = 1, after = 1, shift, rest
        for template in range(count):
            before += exp(self.history.scores[first + template])
            after += exp(self.history.scores[first + template] + other[0][template])
        for i in range(start, stop):
            template, shift, rest = self.history.rule_template[self.choices[i].edge], 0, after
            if template >= 0:
                shift = own[0][template - first]
                rest += exp(self.history.scores[template]) * (exp(shift) - exp(other[0][template - first]))
            gains[i - start] = self.weight * (shift + log(before / rest)) + TOLERANCE
        return 0

    cdef int add_extremes(self, int32_t watch, vector[int32_t]& earlier, int64_t first,
                          vector[double]& lowest, vector[double]& highest) except -1 nogil:
        """Adds to each template the least and the most that one of these earlier rules can add."""
        cdef vector[int32_t] least = vector[int32_t](lowest.size(), INT32_MAX), most = vector[int32_t](lowest.size(), -INT32_MAX)
        cdef vector[int32_t] features
        cdef vector[uint64_t] keys
        cdef unordered_set[uint64_t] seen
        cdef size_t feature, template
        cdef uint64_t together
        cdef int32_t rule, total
        for feature in range(self.history.features.size()):
            if self.history.features[feature].watch == watch:
                features.push_back(feature)
        keys.resize(features.size())
        for rule in earlier:
            together = 0
            for feature in range(features.size()):
                keys[feature] = self.history.key(features[feature], rule)
                together = mix(together, keys[feature])
            for template in range(lowest.size() if seen.insert(together).second else 0):
                total = 0
                for feature in range(features.size()):
                    total += self.history.weight(features[feature], keys[feature], first + template)
                least[template], most[template] = min(least[template], total), max(most[template], total)
        for template in range(lowest.size() if earlier.size() else 0):
            lowest[template] += least[template] * self.history.unit
            highest[template] += most[template] * self.history.unit
        return 0


cdef bint is_better_choice(const Choice& a, const Choice& b) noexcept nogil:
    if a.match_estimate != b.match_estimate:
        return a.match_estimate > b.match_estimate
    if a.match != b.match:
        return a.match < b.match
    if a.whole.estimate != b.whole.estimate:
        return a.whole.estimate > b.whole.estimate
    return a.edge < b.edge


cdef bint is_better_answer(const Answer& a, const Answer& b) noexcept nogil:
    return a.estimate > b.estimate or (a.estimate == b.estimate and a.choice < b.choice)
