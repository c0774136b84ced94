# cython: boundscheck=False
"""What the search kernels share; forest.py explains the layout."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from treemt.components.lm.automaton cimport HIGHEST, LIKELY, LOWEST, OPEN, Automaton, Guess, advance
from treemt.components.lm.recent cimport RecentCounts, StatePairs

cdef enum:
    MAX_MODELS = 2
    CACHE_BITS = 16
    NODE = 0x7FFFFFFF  # a symbol above this is a variable, and these bits are its node


# The states of all language models, 32 bits each. Bit 31 asks for a bound and not an estimate.
ctypedef uint64_t State


cdef struct Transition:
    State source, target
    double score
    uint32_t word


cdef struct Scorer:
    int models
    Automaton automata[MAX_MODELS]
    const int32_t* ids[MAX_MODELS]  # of each of the forest's words
    double weights[MAX_MODELS]
    State start, unknown_start
    uint32_t end_word
    Transition* cache
    # If there are recent n-grams, they are mixed into the first model, whose state is then a pair.
    const RecentCounts* recent
    const uint64_t* keys  # of each of the forest's words
    StatePairs* pairs


cdef class Problem:
    cdef object keep_alive
    cdef const int64_t[::1] edge_offsets, symbol_offsets
    cdef const uint32_t[::1] symbols
    cdef const double[::1] scores
    cdef vector[Transition] cache
    cdef StatePairs pairs
    cdef Scorer scorer

    # The sentence at hand. Nodes count from its root.
    cdef int32_t root, size
    cdef vector[int32_t] first, edges  # the candidates at node n: edges[first[n]:first[n + 1]]
    cdef vector[double] estimates  # of each candidate, its variables aside

    cdef readonly int64_t steps
    cdef int64_t max_steps
    cdef double deadline

    cdef State paired(self, State state, uint32_t recent)
    cdef double words_score(self, int32_t edge, State unknown) noexcept nogil
    cdef int pause(self) except -1 nogil


cdef inline bint exhausted(Problem problem) except -1 nogil:
    """Counts a step, unless the budget is spent."""
    if problem.steps >= problem.max_steps or (problem.steps & 1023 == 1023 and problem.pause()):
        return True
    problem.steps += 1
    return False


cdef inline bint is_open(State state) noexcept nogil:
    return state & (<uint64_t>OPEN << 32 | OPEN) != 0


cdef inline State bounding(State state) noexcept nogil:
    return state | 0x80000000ULL if is_open(state) else state


cdef inline double feed(Scorer* scorer, State* state, uint32_t word) noexcept nogil:
    """Moves the state over a word, and returns the word's weighted score."""
    cdef Transition* known = scorer.cache + (
        (state[0] + word * 0x632BE59BD9B4E019ULL) * 0x9E3779B97F4A7C15ULL >> (64 - CACHE_BITS))
    cdef uint32_t part, other = 0
    cdef double score
    cdef bint is_mixed
    cdef int model
    cdef Guess guess = LIKELY
    cdef bint is_bound = state[0] >> 31 & 1
    if known.source != state[0] or known.word != word:
        known[0] = Transition(state[0], 0, 0, word)
        for model in range(scorer.models):
            if is_bound:
                guess = HIGHEST if scorer.weights[model] > 0 else LOWEST
            part = state[0] >> 32 * model & 0x7FFFFFFF
            is_mixed = model == 0 and scorer.recent != NULL
            if is_mixed:
                scorer.pairs.split(part, &part, &other)
            score = advance(&scorer.automata[model], &part, scorer.ids[model][word], guess)
            if is_mixed:
                score = scorer.recent.advance(&other, scorer.keys[word], guess, score)
                part = scorer.pairs.join(part, other)
            known.score += scorer.weights[model] * score
            known.target |= <uint64_t>part << 32 * model
        if is_bound:
            known.target = bounding(known.target)
    state[0] = known.target
    return known.score
