# cython: boundscheck=False
"""Cube pruning as A* search for the best items of each span (Hopkins and Langmead, 2009).

A path through a span's search tree chooses the subspans, then a label for each (the rule's
preconditions), then a rule, and then an item for each variable. The forest's edges at the span are
its rules, already matched. The paper lowers costs; here scores are raised.

In this module a `node` is the forest's, a span with a label. The search tree has `Choice`s.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort, stable_sort
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from treemt.core.storage.keys cimport mix
from treemt.decoding._span_bounds cimport Bounds
from treemt.decoding.cube_pruning cimport REPEATS, Chart, Item
from treemt.decoding.problem cimport NODE, Problem, exhausted


cpdef enum Heuristic:
    LOOKAHEAD  # section 3: the greedy goal's score for rules and items, and none above them
    AUGMENTED  # section 5: also an estimate for subspans and preconditions
    ADMISSIBLE  # section 6: an upper bound everywhere


cdef enum Kind:
    SUBSPAN, PRECONDITION, RULE, ITEM, GOAL, KINDS


cdef struct Rule:
    double rank  # its estimate; with admissible heuristics, the bound of what it can make
    uint64_t key  # by which the choice at hand divides the rules
    int32_t node, edge, arity
    int32_t variables  # where its nodes start in `variables`: in target order, then source order


cdef struct Choice:
    Kind kind
    int32_t rule, stop  # the rules that are still open, best first
    int32_t variable  # the number of labels, or of items, that have been chosen
    int32_t items  # where the greedy goal's items start in `chosen`


cdef class SpanChart(Chart):
    cdef const int64_t[::1] spans
    cdef Heuristic heuristic
    cdef double discount
    cdef size_t most_choices
    cdef int64_t visits[<int>KINDS]
    cdef readonly int cut_spans  # those whose search gave up at `most_choices`

    cdef vector[int32_t] span_of  # each node's span, as the first of its nodes
    cdef vector[bint] is_needed  # by the derivation with the best estimate
    cdef vector[double] span_estimates  # of the best item of a span, whatever its label
    cdef vector[int32_t] tails  # see `read_tails`
    cdef Bounds bounds

    # The span at hand.
    cdef vector[Rule] rules
    cdef vector[int32_t] variables, chosen
    cdef vector[Choice] choices
    cdef priority_queue[pair[double, int32_t]] heap  # the heuristic, and the choice

    def __init__(self, Problem problem, spans, Heuristic heuristic, double coefficient,
                 size_t most_choices):
        """`spans` has a number for each node of the forest, the same for those of one span.
        `coefficient` weighs the n-grams of the augmented heuristic."""
        if len(spans) != problem.edge_offsets.shape[0] - 1:
            raise ValueError("the spans do not fit the forest")
        self.problem, self.spans, self.heuristic = problem, spans, heuristic
        self.discount, self.most_choices = 1 - coefficient, most_choices

    def search(self, int pop_limit, bint ambiguous=False):
        """Fills the chart with `pop_limit` items a span. False if the budget ran out.

        A step is a new item. Repeats are free, whether or not the forest is `ambiguous`."""
        cdef int32_t start, stop = self.problem.size
        self.first.assign(stop, 0)
        self.stop.assign(stop, 0)
        self.span_of.assign(stop, 0)
        self.span_estimates.assign(stop, -INFINITY)
        self.bounds = Bounds(self)
        with nogil:
            self.mark_needed()
            while stop:
                start = self.span_start(stop)
                if not self.fill_span(start, stop, pop_limit):
                    break
                stop = start
        self.bounds = None  # which refers to this chart, and would keep it in memory
        return stop == 0

    @property
    def visited(self):
        """The number of search nodes that were taken from the heap, by kind."""
        return dict(zip(["subspan", "precondition", "rule", "item", "goal"], self.visits))

    def items_at(self, int32_t node):
        """The score and the best derivation of each of a node's items, best first."""
        if not 0 <= node < <int32_t>self.first.size():
            raise IndexError("the chart has no such node")
        return [(self.items[item].score, self.derivation(item))
                for item in range(self.first[node], self.stop[node])]

    cdef list derivation(self, int32_t item):
        cdef int32_t edge = self.arcs[self.items[item].best_arc].edge
        cdef int32_t children = self.arcs[self.items[item].best_arc].children
        cdef int32_t i
        edges = [edge]
        for i in range(self.read_tails(edge)):
            edges += self.derivation(self.children[children + i])
        return edges

    cdef int32_t read_tails(self, int32_t edge) except -1 nogil:
        """Puts the nodes of an edge's variables into `tails`, in target order, and counts them."""
        cdef int64_t at
        self.tails.clear()
        for at in range(self.problem.symbol_offsets[edge], self.problem.symbol_offsets[edge + 1]):
            if self.problem.symbols[at] > NODE:
                self.tails.push_back((self.problem.symbols[at] & NODE) - self.problem.root)
        return self.tails.size()

    cdef int mark_needed(self) except -1 nogil:
        cdef int32_t node, tail
        self.is_needed.assign(self.problem.size, False)
        self.is_needed[0] = True
        for node in range(self.problem.size):
            if self.is_needed[node]:
                self.read_tails(self.problem.edges[self.problem.first[node]])
                for tail in self.tails:
                    self.is_needed[tail] = True
        return 0

    cdef int32_t span_start(self, int32_t stop) except -1 nogil:
        """The first node of the span that ends before node `stop`. A node that is made of one of
        the others, as glue may be, does not share their beam."""
        cdef int32_t root = self.problem.root, start = stop - 1, candidate, tail
        while start > 1 and self.spans[root + start - 1] == self.spans[root + start]:
            for candidate in range(self.problem.first[start - 1], self.problem.first[start]):
                self.read_tails(self.problem.edges[candidate])
                for tail in self.tails:
                    if tail < stop:
                        return start
            start -= 1
        return start

    cdef int fill_span(self, int32_t start, int32_t stop, int limit) except -1 nogil:
        cdef int32_t base = self.items.size()
        cdef int64_t kept = 0, goals = 0, pops = 0
        cdef Choice choice
        cdef double score
        self.gather_rules(start, stop)
        self.clear_slots(limit + stop - start)
        self.divide(Choice(SUBSPAN, 0, self.rules.size(), 0, 0))
        while kept < limit and not self.heap.empty():
            score, choice = self.heap.top().first, self.choices[self.heap.top().second]
            self.heap.pop()
            self.visits[<int>choice.kind] += 1
            pops += 1
            if pops & 0xFFFF == 0 and self.problem.pause():
                return False
            if choice.kind != GOAL:
                if self.choices.size() > self.most_choices:
                    self.cut_spans += 1
                    break
                self.expand(choice, score)
                continue
            self.keep(self.rules[choice.rule].node, self.rules[choice.rule].edge, choice.items)
            goals += 1
            # Whole translations all look the same from outside, so at the root each one counts.
            if start == 0 or base + kept < <int64_t>self.items.size():
                kept += 1
                if exhausted(self.problem):
                    return False
            if self.heuristic != ADMISSIBLE and goals > <int64_t>limit * (1 + REPEATS):
                break
        self.close_span(start, stop, base)
        return True

    cdef int gather_rules(self, int32_t start, int32_t stop) except -1 nogil:
        """Starts a span's search with those of its edges whose variables all have items."""
        cdef int32_t node, candidate
        self.rules.clear()
        self.variables.clear()
        self.chosen.clear()
        self.choices.clear()
        self.heap = priority_queue[pair[double, int32_t]]()
        for node in range(start, stop):
            for candidate in range(self.problem.first[node], self.problem.first[node + 1]):
                self.add_rule(node, self.problem.edges[candidate], self.problem.estimates[candidate])
        stable_sort(self.rules.begin(), self.rules.end(), ranks_higher)
        return 0

    cdef int add_rule(self, int32_t node, int32_t edge, double estimate) except -1 nogil:
        cdef Rule rule = Rule(estimate, 0, node, edge, self.read_tails(edge), self.variables.size())
        cdef int32_t tail
        for tail in self.tails:
            if self.first[tail] == self.stop[tail]:
                return 0
        self.variables.insert(self.variables.end(), self.tails.begin(), self.tails.end())
        sort(self.tails.begin(), self.tails.end())  # a chart numbers its spans by their starts
        self.variables.insert(self.variables.end(), self.tails.begin(), self.tails.end())
        if self.heuristic == ADMISSIBLE:
            rule.rank = self.outlook(rule, self.best_items(rule), 0)
        self.rules.push_back(rule)
        return 0

    cdef int keep(self, int32_t node, int32_t edge, int32_t items) except -1 nogil:
        cdef int32_t children = self.children.size()
        cdef int32_t i
        for i in range(self.read_tails(edge)):
            self.children.push_back(self.chosen[items + i])
        self.build(node, edge, children)
        return 0

    cdef int close_span(self, int32_t start, int32_t stop, int32_t base) except -1 nogil:
        """Sorts the items from `base` on into their nodes. In a pruned forest a beam could leave
        the root without a derivation, so a node that is needed gets an item in any case."""
        cdef int32_t node, edge, item, tail
        for item in range(base, <int32_t>self.items.size()):
            self.is_needed[self.items[item].node] = False
        for node in range(start, stop):
            self.span_of[node] = start
            if self.is_needed[node]:
                edge = self.problem.edges[self.problem.first[node]]
                self.chosen.clear()
                self.read_tails(edge)
                for tail in self.tails:
                    self.chosen.push_back(self.first[tail])
                self.keep(node, edge, 0)
        stable_sort(self.items.begin() + base, self.items.end(), comes_before)
        for item in range(<int32_t>self.items.size() - 1, base - 1, -1):
            node = self.items[item].node
            self.first[node], self.stop[node] = item, max(self.stop[node], item + 1)
            self.span_estimates[start] = max(self.span_estimates[start], self.item_estimate(item))
        if self.heuristic == ADMISSIBLE:
            self.bounds.add_ceilings()
        return 0

    # The search tree

    cdef inline int push(self, Choice choice, double score) except -1 nogil:
        self.heap.push(pair[double, int32_t](score, self.choices.size()))
        self.choices.push_back(choice)
        return 0

    cdef int expand(self, Choice choice, double score) except -1 nogil:
        """Pushes a choice's children. A rule or an item is accepted, or rejected for the next."""
        cdef Rule rule = self.rules[choice.rule]
        cdef int32_t items, i
        if choice.kind == SUBSPAN or choice.kind == PRECONDITION:
            if choice.variable == rule.arity:
                return self.push_rule(choice.rule, choice.stop)
            return self.divide(Choice(PRECONDITION, choice.rule, choice.stop, choice.variable + 1, 0))
        if choice.kind == RULE and choice.rule + 1 < choice.stop:
            self.push_rule(choice.rule + 1, choice.stop)
        if choice.kind == ITEM:
            if (self.chosen[choice.items + choice.variable] + 1
                    < self.stop[self.variables[rule.variables + choice.variable]]):
                items = self.chosen.size()
                for i in range(rule.arity):
                    self.chosen.push_back(self.chosen[choice.items + i] + (i == choice.variable))
                self.push(Choice(ITEM, choice.rule, choice.stop, choice.variable, items),
                          self.outlook(rule, items, choice.variable))
            choice.variable += 1
        choice.kind = ITEM if choice.variable < rule.arity else GOAL
        if self.heuristic == ADMISSIBLE:  # accepting tightens a bound, but keeps the greedy goal
            score = self.outlook(rule, choice.items, choice.variable)
        return self.push(choice, score)

    cdef int divide(self, Choice whole) except -1 nogil:
        """Pushes a choice for each way in which its rules differ: in their subspans, or in the
        label of their last chosen variable."""
        cdef Choice part = whole
        cdef Rule* rule
        cdef int32_t at, i
        for at in range(whole.rule, whole.stop):
            rule = &self.rules[at]
            if whole.kind == PRECONDITION:
                rule.key = self.precondition(rule[0], whole.variable - 1)
            else:
                for i in range(rule.arity):
                    rule.key = mix(rule.key, self.span_of[self.precondition(rule[0], i)])
        stable_sort(self.rules.begin() + whole.rule, self.rules.begin() + whole.stop, has_lower_key)
        for at in range(whole.rule + 1, whole.stop + 1):
            if at == whole.stop or self.rules[at].key != self.rules[part.rule].key:
                part.stop = at
                self.push(part, self.estimate(self.rules[part.rule], part.variable))
                part.rule = at
        return 0

    cdef int push_rule(self, int32_t at, int32_t stop) except -1 nogil:
        cdef int32_t items = self.best_items(self.rules[at])
        return self.push(Choice(RULE, at, stop, 0, items), self.outlook(self.rules[at], items, 0))

    cdef inline int32_t precondition(self, Rule rule, int32_t variable) noexcept nogil:
        return self.variables[rule.variables + rule.arity + variable]

    cdef int32_t best_items(self, Rule rule) except -1 nogil:
        """Adds the first item of each variable to `chosen`, and returns where they start."""
        cdef int32_t i
        for i in range(rule.arity):
            self.chosen.push_back(self.first[self.variables[rule.variables + i]])
        return self.chosen.size() - rule.arity

    # The heuristics

    cdef double estimate(self, Rule best, int32_t labeled) noexcept nogil:
        """The heuristic of subspans with so many preconditions, from the best rule that fits."""
        cdef int32_t i, node
        cdef double score = best.rank
        if self.heuristic != AUGMENTED:
            return INFINITY if self.heuristic == LOOKAHEAD else score
        score -= self.discount * (best.rank - self.problem.scores[best.edge])
        for i in range(best.arity):
            node = self.precondition(best, i)
            if i < labeled:
                score += self.item_estimate(self.first[node])
            else:
                score += self.span_estimates[self.span_of[node]]
        return score

    cdef inline double item_estimate(self, int32_t item) noexcept nogil:
        return self.items[item].score - self.discount * self.items[item].guessed

    cdef double outlook(self, Rule rule, int32_t items, int32_t accepted) except? -1 nogil:
        """The heuristic of a rule whose first items are `accepted`. At a goal it is its score."""
        if self.heuristic == ADMISSIBLE and accepted < rule.arity:
            return self.bounds.of(rule.node, rule.edge, self.chosen.data() + items, accepted)
        return self.scored(rule.node, rule.edge, self.chosen.data() + items).score


cdef bint ranks_higher(const Rule& a, const Rule& b) noexcept nogil:
    return a.rank > b.rank


cdef bint has_lower_key(const Rule& a, const Rule& b) noexcept nogil:
    return a.key < b.key


cdef bint comes_before(const Item& a, const Item& b) noexcept nogil:
    return a.node < b.node or (a.node == b.node and a.score > b.score)
