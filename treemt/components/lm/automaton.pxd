# cython: boundscheck=False
"""One step through a language model; model.py explains the layout."""

from libc.stdint cimport int32_t, uint32_t

cdef enum:
    # A state is the entry of the longest context that matters, with these flags.
    ENTRY = 0x3FFFFFFF
    OPEN = 0x40000000  # words not yet known, further left, may still matter


cdef enum Guess:
    # How to score a word whose left context is open: an estimate, an upper or a lower bound.
    LIKELY, HIGHEST, LOWEST


cdef struct Automaton:
    const int32_t* word
    const int32_t* children
    const int32_t* suffix
    const float* scores  # probability, back-off and ceiling of each entry
    uint32_t long_contexts, longest  # the first entries of the last two orders
    uint32_t start, unknown_start
    float floor, slack


cdef class Kernel:
    cdef Automaton automaton
    cdef object arrays


cdef inline uint32_t child(const Automaton* lm, uint32_t entry, int32_t word) noexcept nogil:
    """The entry that extends `entry` by `word`, or 0."""
    if entry == 0:
        return 1 + word
    cdef uint32_t at = lm.children[entry], size = lm.children[entry + 1] - at, half
    while size > 1:
        half = size >> 1
        at += half * (lm.word[at + half] <= word)
        size -= half
    return at if size and lm.word[at] == word else 0


cdef inline double advance(const Automaton* lm, uint32_t* state, int32_t word,
                           Guess guess) noexcept nogil:
    """Moves the state over a word, and returns the word's log10 probability."""
    cdef uint32_t context = state[0] & ENTRY, entry = child(lm, context, word)
    cdef bint was_open = state[0] & OPEN, direct = entry != 0
    cdef double score = 0
    while not entry:
        score += lm.scores[3 * context + 1]
        context = lm.suffix[context]
        entry = child(lm, context, word)
    state[0] = entry if entry < lm.longest else lm.suffix[entry]
    if was_open and direct and entry < lm.long_contexts:
        state[0] |= OPEN
    if was_open and guess == HIGHEST:
        return score + lm.scores[3 * entry + 2 * direct] + lm.slack
    if was_open and guess == LOWEST:
        return lm.floor
    return score + lm.scores[3 * entry]
