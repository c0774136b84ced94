# cython: boundscheck=False
"""Follows a labeling rule by rule, and scores templates by what is decided. See history.py."""

import numpy as np

from libc.math cimport exp, log, sqrt

ABOVE = RULE_ABOVE


cdef class History:
    def __init__(self, table, names, watched, rule_facts, place_facts, rule_node,
                 variable_offsets, variables, word_offsets, words, word_count):
        """A rule's variables come in the order in which they are decided. The caller has checked
        every index."""
        for (watch, fact, template_fact), name in zip(table.tolist(), names.tolist()):
            self.features.push_back(Feature(watch, fact, template_fact, name))
        self.watched, self.rule_facts, self.place_facts = watched, rule_facts, place_facts
        self.rule_node, self.variable_offsets, self.variables = rule_node, variable_offsets, variables
        self.word_offsets, self.words = word_offsets, words
        self.owner.assign(word_count, UNDECIDED)
        self.place.assign(watched.shape[1], UNDECIDED)
        self.chosen.assign(watched.shape[1], UNDECIDED)
        self.context.resize(self.features.size())

    def score_with(self, template_offsets, scores, facts, rule_match, rule_template, weights, unit):
        """Sets the shortlists and the model, which all but `contexts` need."""
        self.template_offsets, self.scores, self.facts = template_offsets, scores, facts
        self.rule_match, self.rule_template = rule_match, rule_template
        self.weights, self.unit = weights, unit

    def contexts(self, const int64_t[::1] offsets, const int32_t[::1] rules):
        """For some labelings, what each feature reads at each rule, as [rule, feature]."""
        found = np.zeros((rules.shape[0], self.features.size()), np.uint64)
        cdef uint64_t[:, ::1] keys = found
        cdef int64_t row, at
        for row in range(offsets.shape[0] - 1):
            at = offsets[row]
            self.follow(&rules[at], offsets[row + 1] - at, NULL, &keys[at, 0])
        return found

    def gains(self, const int64_t[::1] offsets, const int32_t[::1] rules):
        """For some labelings, what the history adds to each rule's log-probability."""
        found = np.zeros(rules.shape[0])
        cdef double[::1] values = found
        cdef int64_t row, at
        for row in range(offsets.shape[0] - 1):
            at = offsets[row]
            self.follow(&rules[at], offsets[row + 1] - at, &values[at], NULL)
        return found

    cdef int follow(self, const int32_t* rules, size_t count, double* gains, uint64_t* contexts) except -1 nogil:
        """Decides the rules of one labeling, of which the first is the root's, and undoes that."""
        cdef vector[int32_t] todo
        cdef size_t i, feature
        cdef int32_t node, rule
        cdef int64_t at
        for i in range(count):
            self.chosen[self.rule_node[rules[i]]] = i
        if count:
            todo.push_back(self.rule_node[rules[0]])
        while todo.size():
            node = todo.back()
            todo.pop_back()
            i = self.chosen[node]
            rule = rules[i]
            self.read(node)
            if gains:
                self.distribute(self.rule_match[rule])
                gains[i] = self.gain(rule)
            for feature in range(self.features.size() if contexts else 0):
                contexts[i * self.features.size() + feature] = self.context[feature]
            self.decide(rule)
            for at in range(self.variable_offsets[rule + 1] - 1, self.variable_offsets[rule] - 1, -1):
                todo.push_back(self.variables[at])
        for i in range(count):
            self.undo(rules[i])
        return 0

    cdef void decide(self, int32_t rule) noexcept nogil:
        cdef int64_t at
        for at in range(self.word_offsets[rule], self.word_offsets[rule + 1]):
            self.owner[self.words[at]] = rule
        for at in range(self.variable_offsets[rule], self.variable_offsets[rule + 1]):
            self.place[self.variables[at]] = at

    cdef void undo(self, int32_t rule) noexcept nogil:
        cdef int64_t at
        for at in range(self.word_offsets[rule], self.word_offsets[rule + 1]):
            self.owner[self.words[at]] = UNDECIDED
        for at in range(self.variable_offsets[rule], self.variable_offsets[rule + 1]):
            self.place[self.variables[at]] = UNDECIDED

    cdef uint64_t key(self, size_t feature, int32_t earlier) noexcept nogil:
        """What a feature reads of an earlier rule or, if it watches the rule above, of a place."""
        cdef Feature* own = &self.features[feature]
        if earlier == UNDECIDED:
            return 0
        if self.watched[own.watch, 0] == RULE_ABOVE:
            return mix(own.name, self.place_facts[own.fact, earlier])
        return mix(own.name, self.rule_facts[own.fact, earlier])

    cdef void read(self, int32_t node) noexcept nogil:
        """Fills `context` for a node."""
        cdef size_t feature
        cdef int32_t word, earlier
        for feature in range(self.features.size()):
            word = self.watched[self.features[feature].watch, node]
            earlier = self.place[node] if word == RULE_ABOVE else self.owner[word] if word >= 0 else UNDECIDED
            self.context[feature] = self.key(feature, earlier)

    cdef int weight(self, size_t feature, uint64_t key, int64_t template) noexcept nogil:
        cdef uint64_t fact = self.facts[template, self.features[feature].template_fact]
        return self.weights[slot_of(key, fact, self.weights.shape[0])] if key else 0

    cdef int distribute(self, int32_t match) except -1 nogil:
        """Fills `shifts` with what `context` adds to the log-probability of each template on a
        match's shortlist, and then to that of any other."""
        cdef double before = 1, after = 1
        cdef int64_t template
        cdef size_t feature, i
        cdef int total
        self.shifts.clear()
        if match >= 0:
            for template in range(self.template_offsets[match], self.template_offsets[match + 1]):
                total = 0
                for feature in range(self.features.size()):
                    total += self.weight(feature, self.context[feature], template)
                self.shifts.push_back(total * self.unit)
                before += exp(self.scores[template])
                after += exp(self.scores[template] + total * self.unit)
        self.shifts.push_back(0)
        before = log(before / after)
        for i in range(self.shifts.size()):
            self.shifts[i] += before
        return 0

    cdef double gain(self, int32_t rule) noexcept nogil:
        """The shift of a rule's template, once its match has been distributed."""
        if self.rule_template[rule] < 0:
            return self.shifts.back()
        return self.shifts[self.rule_template[rule] - self.template_offsets[self.rule_match[rule]]]


def learn(
    float[::1] weights, float[::1] squares, const int64_t[::1] questions, const int64_t[::1] offsets,
    const uint64_t[:, ::1] contexts, const uint64_t[:, ::1] facts, const int32_t[::1] fact_of,
    const double[::1] scores, const unsigned char[::1] correct, double rate,
):
    """One pass of AdaGrad through the `questions`. Returns their total log-loss, in nats."""
    cdef vector[double] odds
    cdef double total, loss = 0, truth, error, score
    cdef int64_t question, template, i
    cdef Py_ssize_t feature
    cdef size_t slot
    with nogil:
        for i in range(questions.shape[0]):
            question, total, truth = questions[i], 1, 1
            odds.clear()
            for template in range(offsets[question], offsets[question + 1]):
                score = scores[template]
                for feature in range(contexts.shape[1]):
                    if contexts[question, feature]:
                        score += weights[slot_of(contexts[question, feature], facts[template, fact_of[feature]], weights.shape[0])]
                odds.push_back(exp(min(score, 50)))
                total += odds.back()
                truth = odds.back() if correct[template] else truth
            loss -= log(truth / total)
            for template in range(offsets[question], offsets[question + 1] if rate else 0):
                error = odds[template - offsets[question]] / total - correct[template]
                for feature in range(contexts.shape[1]):
                    if contexts[question, feature]:
                        slot = slot_of(contexts[question, feature], facts[template, fact_of[feature]], weights.shape[0])
                        squares[slot] += error * error
                        weights[slot] -= rate * error / sqrt(squares[slot])
    return loss
