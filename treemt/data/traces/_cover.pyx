# cython: boundscheck=False, initializedcheck=False
"""Greedy set cover of a cue's sentences by pieces of target words; learning.py explains it."""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport binary_search
from libcpp.vector cimport vector

cdef int MOST_TRACES = 2, MOST_STEPS = 40, MOST_CHECKED = 300
cdef double LEAST_LIFT = 3, LEAST_EVIDENCE = 9, LEAST_SHARE = 0.004
# An alternative predicts the cue so often, or else it is in so many of the uncovered sentences.
cdef double PRECISION = 0.05, RECALL = 0.3
# Another word explains a piece if it is in so many of these sentences, and has it so often elsewhere.
cdef double RIVAL_SHARE = 0.6, RIVAL_POWER = 0.4


cdef class Rows:
    """A `Ragged` with sorted rows."""

    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] values

    def __init__(self, ragged):
        self.offsets = ragged.offsets.astype(np.int64)
        self.values = np.append(ragged.values, 0).astype(np.int32)

    cdef inline const int32_t* begin(self, int32_t row) noexcept nogil:
        return &self.values[0] + self.offsets[row]

    cdef inline int64_t size(self, int32_t row) noexcept nogil:
        return self.offsets[row + 1] - self.offsets[row]

    cdef inline bint has(self, int32_t row, int32_t value) noexcept nogil:
        return binary_search(self.begin(row), self.begin(row + 1), value)


cdef class Cover:
    """Holds the corpus, and the counts for one cue at a time."""

    cdef Rows pieces, targets, word_pieces, sources, sentences
    cdef const int64_t[::1] frequency  # of a piece: its sentences in the corpus
    cdef vector[int32_t] with_cue, uncovered, spent, with_word  # counts, by piece and by source word
    cdef vector[uint8_t] has_cue
    cdef vector[int32_t] rows, rest, hits, seen, candidates
    cdef double words, other_words

    def __init__(self, pieces, targets, word_pieces, sources, sentences):
        """Each sentence's pieces and target words; each target word's pieces; each sentence's
        source words; each source word's sentences. Of pieces that tie, the first is taken."""
        self.pieces, self.targets, self.word_pieces = Rows(pieces), Rows(targets), Rows(word_pieces)
        self.sources, self.sentences = Rows(sources), Rows(sentences)
        size = word_pieces.values.max(initial=0) + 1
        self.frequency = np.bincount(pieces.values, minlength=size).astype(np.int64)
        self.with_cue.resize(size)
        self.uncovered.resize(size)
        self.spent.resize(size)
        self.with_word.resize(len(sentences))
        self.has_cue.resize(len(pieces))
        self.words = len(targets.values)

    def traces(self, const int32_t[::1] rows, int least, double enough):
        """For each trace of the cue that is in the sentences `rows`: its pieces, the share of the
        sentences that has one, and the share that would by chance. A piece must be in `least`
        sentences, and a trace in the share `enough`."""
        cdef vector[int32_t] chosen
        cdef int32_t row, piece
        cdef double share, rate, size = rows.shape[0]
        self.rows.assign(&rows[0], &rows[0] + rows.shape[0])
        self.start(max(least, LEAST_SHARE * size))
        found = []
        for _ in range(MOST_TRACES):
            with nogil:
                chosen = self.cover(max(least, LEAST_SHARE * size))
            # Each further piece was fitted to these sentences, so one of its own does not count.
            share = (size - self.rest.size() - chosen.size() + 1) / (size + 1)
            if chosen.empty() or share < enough:
                break
            rate = 0
            for piece in chosen:
                rate += self.rate(piece)
            found.append((chosen, share, 1 - exp(-rate * (self.words - self.other_words) / size)))
        for row in self.rows:
            self.has_cue[row] = False
        for piece in self.seen:
            self.with_cue[piece] = self.uncovered[piece] = self.spent[piece] = 0
        return found

    cdef void start(self, double least) noexcept nogil:
        cdef int32_t row, piece
        cdef int64_t i
        self.seen.clear()
        self.candidates.clear()
        self.other_words = self.words + 1e-6
        for row in self.rows:
            self.has_cue[row] = True
            self.other_words -= self.targets.size(row)
            for i in range(self.pieces.size(row)):
                piece = self.pieces.begin(row)[i]
                if not self.with_cue[piece]:
                    self.seen.push_back(piece)
                self.with_cue[piece] += 1
        for piece in self.seen:
            if self.with_cue[piece] >= least:
                self.candidates.push_back(piece)

    cdef vector[int32_t] cover(self, double least) noexcept nogil:
        """Chooses pieces one by one, and leaves in `rest` the sentences that have none."""
        cdef vector[int32_t] chosen, others
        cdef int32_t row, piece
        cdef int64_t i
        self.rest = self.rows
        for piece in self.candidates:
            self.uncovered[piece] = self.with_cue[piece]
        for _ in range(MOST_STEPS):
            piece = self.best_piece(least)
            if piece < 0:
                break
            self.hits.clear()
            others.clear()
            for row in self.rest:
                if self.pieces.has(row, piece):
                    self.hits.push_back(row)
                else:
                    others.push_back(row)
            self.spend_words_with(piece)
            if self.is_explained(piece):
                continue
            chosen.push_back(piece)
            self.rest = others
            for row in self.hits:
                for i in range(self.pieces.size(row)):
                    self.uncovered[self.pieces.begin(row)[i]] -= 1
        return chosen

    cdef inline double rate(self, int32_t piece) noexcept nogil:
        """How often a target word has the piece, in the sentences without the cue."""
        return (self.frequency[piece] - self.with_cue[piece] + 0.5) / self.other_words

    cdef int32_t best_piece(self, double least) noexcept nogil:
        """The piece whose count in `rest` is least like chance, by likelihood ratio; or -1."""
        cdef double size = self.rest.size(), covered = self.rows.size() - size, length = 0
        cdef double count, share, chance, evidence, most = LEAST_EVIDENCE
        cdef int32_t row, piece, best = -1
        for row in self.rest:
            length += self.targets.size(row) / size
        for piece in self.candidates:
            count = self.uncovered[piece]
            if count < least or 2 * self.spent[piece] > self.with_cue[piece]:
                continue
            share, chance = count / size, self.rate(piece) * length
            if share < chance:  # which saves the logarithms for most pieces
                continue
            chance = 1 - exp(-chance)
            if share < LEAST_LIFT * chance or (covered and not self.is_alternative(piece)):
                continue
            evidence = count * log(share / chance)
            if count < size:
                evidence += (size - count) * log((1 - share) / (1 - chance))
            if evidence > most or (evidence == most and piece < best):
                best, most = piece, evidence
        return best

    cdef bint is_alternative(self, int32_t piece) noexcept nogil:
        """Whether the piece stands in for those chosen so far, and does not just go with them."""
        cdef double count = self.uncovered[piece], size = self.rest.size()
        if (self.with_cue[piece] - count) / (self.rows.size() - size) > 0.5 * count / size:
            return False
        return count >= min(RECALL * size, PRECISION * (self.frequency[piece] - self.with_cue[piece] + count))

    cdef bint is_explained(self, int32_t piece) noexcept nogil:
        """Whether another source word of the sentences `hits` accounts for the piece."""
        cdef vector[int32_t] common
        cdef int32_t row, word
        cdef int64_t i, step, tried, found
        cdef int64_t elsewhere = self.frequency[piece] - self.with_cue[piece]
        if elsewhere < 2:
            return False
        for row in self.hits:
            for i in range(self.sources.size(row)):
                self.with_word[self.sources.begin(row)[i]] += 1
        for row in self.hits:
            for i in range(self.sources.size(row)):
                word = self.sources.begin(row)[i]
                if self.with_word[word] >= RIVAL_SHARE * self.hits.size():
                    common.push_back(word)
                self.with_word[word] = 0
        for word in common:
            if RIVAL_POWER * (self.sentences.size(word) - <int64_t>self.rows.size()) > elsewhere:
                continue
            step, tried, found = self.sentences.size(word) // MOST_CHECKED + 1, 0, 0
            for i in range((self.sentences.size(word) + step - 1) // step):
                row = self.sentences.begin(word)[i * step]
                if not self.has_cue[row]:
                    tried += 1
                    found += self.pieces.has(row, piece)
            if found >= max(2, RIVAL_POWER * (tried + 1)):
                return True
        return False

    cdef void spend_words_with(self, int32_t piece) noexcept nogil:
        """Counts as spent all pieces of the words that have this one, in the sentences `hits`.
        A piece that is mostly spent is not chosen, since it would name the same words again."""
        cdef int32_t row, word
        cdef int64_t i, j
        for row in self.hits:
            for i in range(self.targets.size(row)):
                word = self.targets.begin(row)[i]
                for j in range(self.word_pieces.size(word) * self.word_pieces.has(word, piece)):
                    self.spent[self.word_pieces.begin(word)[j]] += 1
        self.spent[piece] = self.with_cue[piece]
