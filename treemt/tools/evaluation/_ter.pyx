"""The edits of TER; ter.py explains the search."""

from libc.math cimport ceil
from libc.stdint cimport int32_t
from libcpp.algorithm cimport rotate
from libcpp.vector cimport vector

cdef enum:
    LONGEST = 10  # run that may move
    FARTHEST = 50
    BAND = 25
    TRIALS = 1000
    FAR = 1 << 29


cdef class Editor:
    cdef vector[int32_t] words, reference, costs
    cdef vector[int32_t] place  # of each reference word: how many words are used up with it
    cdef vector[int32_t] right, matched  # running counts of the correct words, of each
    cdef int width, trials

    cdef int distance(self, const vector[int32_t]& words) noexcept:
        cdef int size = words.size(), i, j, low, high
        cdef double slope = (self.width - 1) / <double>max(size, 1)
        cdef int band = <int>ceil(slope / 2 + BAND) if slope / 2 > BAND else BAND
        cdef int32_t* above
        cdef int32_t* row
        for i in range(1, size + 1):
            above, row = &self.costs[(i - 1) * self.width], &self.costs[i * self.width]
            low = max(<int>(i * slope) - band, 0)
            high = self.width if i == size else min(<int>(i * slope) + band, self.width)
            if not low:
                row[0] = above[0] + 1
            for j in range(max(low, 1), high):
                row[j] = min(above[j - 1] + (words[i - 1] != self.reference[j - 1]),
                             above[j] + 1, row[j - 1] + 1)
        return self.costs.back()

    cdef void align(self) noexcept:
        """Aligns the words to the reference, by tracing back the last call of `distance`."""
        cdef int i = self.words.size(), j = self.width - 1, at
        cdef bint same
        self.right.assign(i + 1, 0)
        self.matched.assign(j + 1, 0)
        self.place.assign(j + 1, 0)
        while j:
            at, same = i * self.width + j, i and self.words[i - 1] == self.reference[j - 1]
            if i and self.costs[at] == self.costs[at - self.width - 1] + (not same):
                self.right[i], self.matched[j], self.place[j] = same, same, i
                i, j = i - 1, j - 1
            elif i and self.costs[at] == self.costs[at - self.width] + 1:
                i -= 1
            else:
                self.place[j] = i
                j -= 1
        for i in range(<int>self.words.size()):
            self.right[i + 1] += self.right[i]
        for j in range(self.width - 1):
            self.matched[j + 1] += self.matched[j]

    cdef bint shift(self) except -1:
        """Makes the shift that lowers the edit distance most, and returns whether there was one."""
        cdef int before = self.distance(self.words), size = self.words.size(), i, j, n, k, to, gain
        cdef vector[int32_t] moved, best = self.words
        merit = (0, LONGEST + 1)
        self.align()
        for i in range(size):
            for j in range(max(i - FARTHEST, 0), min(i + FARTHEST + 1, self.width - 1)):
                for n in range(1, min(LONGEST, size - i, self.width - 1 - j) + 1):
                    if self.words[i + n - 1] != self.reference[j + n - 1]:
                        break
                    if (self.right[i + n] - self.right[i] == n or i < self.place[j + 1] <= i + n
                            or self.matched[j + n] - self.matched[j] == n):
                        continue
                    for k in range(j, j + n + 1):
                        if k > j and self.place[k] == self.place[k - 1]:
                            continue
                        moved, to = self.words, self.place[k]
                        if to < i:
                            rotate(moved.begin() + to, moved.begin() + i, moved.begin() + i + n)
                        else:
                            rotate(moved.begin() + i, moved.begin() + i + n,
                                   moved.begin() + (to if to > i + n else min(to + n, size)))
                        gain = before - self.distance(moved)
                        self.trials += 1
                        if gain > 0 and (gain, n, -i, -to) > merit:
                            merit, best = (gain, n, -i, -to), moved
                    if self.trials >= TRIALS:
                        return False
        self.words = best
        return merit[0] > 0


def edits(words, reference):
    cdef Editor editor = Editor()
    cdef int moves = 0, j
    editor.words, editor.reference, editor.width = words, reference, len(reference) + 1
    editor.costs.assign((len(words) + 1) * editor.width, FAR)
    for j in range(editor.width):
        editor.costs[j] = j
    while editor.shift():
        moves += 1
    return moves + editor.distance(editor.words)
