# cython: boundscheck=False
"""Aligns outputs into the slots of one network; networks.py explains the method."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from treemt.core.storage.vectors cimport to_array

cdef enum:  # costs
    ALIKE = 4
    OTHER = 12
    GAP = 10
    USED_GAP = 3  # where some output has no word already


cdef struct Output:
    const int32_t* words
    int size


cdef bint is_single(Output output, int32_t word) noexcept nogil:
    cdef int i, count = 0
    for i in range(output.size):
        count += output.words[i] == word
    return count == 1


cdef vector[int] partners(Output skeleton, Output output) noexcept nogil:
    """For each word its place in the skeleton, or -1. Longer runs go first, then nearer ones."""
    cdef vector[pair[double, pair[int, int]]] runs
    cdef vector[int] found = vector[int](output.size, -1), taken = vector[int](skeleton.size, 0)
    cdef int i, j, n, run
    for i in range(skeleton.size):
        for j in range(output.size):
            if skeleton.words[i] != output.words[j] or (
                    i and j and skeleton.words[i - 1] == output.words[j - 1]):
                continue
            n = 1
            while (i + n < skeleton.size and j + n < output.size
                   and skeleton.words[i + n] == output.words[j + n]):
                n += 1
            if n > 1 or (is_single(skeleton, output.words[j]) and is_single(output, output.words[j])):
                runs.push_back(pair[double, pair[int, int]](
                    fabs(<double>i / skeleton.size - <double>j / output.size) - n, pair[int, int](i, j)))
    sort(runs.begin(), runs.end())
    for run in range(<int>runs.size()):
        i, j = runs[run].second.first, runs[run].second.second
        while i < skeleton.size and j < output.size and skeleton.words[i] == output.words[j]:
            if not taken[i] and found[j] < 0:
                taken[i], found[j] = 1, i
            i, j = i + 1, j + 1
    return found


cdef vector[int32_t] reordered(Output skeleton, Output output) noexcept nogil:
    """The output's words in the skeleton's order.

    Words without a partner stay with the word before, if the skeleton has room after that.
    """
    cdef vector[int] found = partners(skeleton, output), taken = vector[int](skeleton.size + 1, 0)
    cdef vector[pair[int, int]] places
    cdef vector[int32_t] words
    cdef int j, after, before = -1
    for j in range(output.size):
        taken[found[j] if found[j] >= 0 else skeleton.size] = 1
    for j in range(output.size):
        after = j
        while after < output.size and found[after] < 0:
            after += 1
        if after == j:
            before = found[j]
        if after == j or (after < output.size and (before < 0 or taken[before + 1])):
            places.push_back(pair[int, int](found[after], j))
        else:
            places.push_back(pair[int, int](before, j))
    sort(places.begin(), places.end())
    for j in range(output.size):
        words.push_back(output.words[places[j].second])
    return words


cdef vector[int32_t] merged(const vector[int32_t]& table, int width, const int32_t* order, int done,
                            const vector[int32_t]& words, const int32_t* stems) noexcept nogil:
    """The table with the words in column `order[done]`, by the cheapest edits."""
    cdef int slots = table.size() // width, size = words.size(), i, j, k, gap, cost, at, best
    cdef vector[int] costs = vector[int]((slots + 1) * (size + 1)), moves = costs, path
    cdef vector[int32_t] seen, result
    cdef int32_t word
    for j in range(1, size + 1):
        costs[j], moves[j] = GAP * j, 1
    for i in range(1, slots + 1):
        seen.clear()
        gap = GAP
        for k in range(done):
            word = table[(i - 1) * width + order[k]]
            if word < 0:
                gap = USED_GAP
            elif seen.empty() or seen.back() != word:
                seen.push_back(word)
        for j in range(size + 1):
            at = i * (size + 1) + j
            best, moves[at] = costs[at - size - 1] + gap, 2
            if j:
                cost = OTHER
                for word in seen:
                    if stems[word] == stems[words[j - 1]]:
                        cost = min(cost, 0 if word == words[j - 1] else ALIKE)
                if costs[at - size - 2] + cost <= best:
                    best, moves[at] = costs[at - size - 2] + cost, 3
                if costs[at - 1] + GAP < best:
                    best, moves[at] = costs[at - 1] + GAP, 1
            costs[at] = best
    i, j = slots, size  # in a move, bit 1 takes a word and bit 2 a slot
    while i or j:
        path.push_back(moves[i * (size + 1) + j])
        i, j = i - (path.back() >> 1), j - (path.back() & 1)
    for at in range(<int>path.size() - 1, -1, -1):
        for k in range(width):
            result.push_back(-1)
            if k == order[done] and path[at] & 1:
                result[result.size() - 1] = words[j]
            elif path[at] & 2:
                result[result.size() - 1] = table[i * width + k]
        i, j = i + (path[at] >> 1), j + (path[at] & 1)
    return result


def align(const int64_t[::1] offsets, const int32_t[::1] words, const int32_t[::1] stems,
          const int32_t[::1] order):
    """A row for each slot, with each output's word or -1. `order` starts with the skeleton."""
    cdef vector[int32_t] table, moved
    cdef int width = order.shape[0], done, i
    cdef Output output, skeleton
    with nogil:
        for done in range(width):
            i = order[done]
            output = Output(&words[0] + offsets[i], offsets[i + 1] - offsets[i])
            if done:
                moved = reordered(skeleton, output)
            else:
                skeleton = output
                moved.assign(output.words, output.words + output.size)
            table = merged(table, width, &order[0], done, moved, &stems[0])
    return to_array(table).reshape(-1, width)
