# cython: boundscheck=False
"""The fast path of links.py."""

from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector


def parse_ordinary(str text not None, int sources, int targets, int base, bint reverse):
    """Sorted, distinct, 0-based links as a flat list. None unless all are `i-j` and in range."""
    cdef vector[pair[int, int]] links
    cdef int first = -1, number = -1  # -1 until read
    cdef int source, target
    cdef Py_UCS4 c
    cdef size_t i

    for c in text + " ":
        if u"0" <= c <= u"9" and number < 100_000:
            number = 10 * max(number, 0) + <int>c - 48
        elif c == u"-" and first < 0 and number >= 0:
            first, number = number, -1
        elif c == u" " and first >= 0 and number >= 0:
            source = (number if reverse else first) - base
            target = (first if reverse else number) - base
            if not (0 <= source < sources and 0 <= target < targets):
                return None
            links.push_back(pair[int, int](source, target))
            first = number = -1
        else:
            return None

    sort(links.begin(), links.end())
    cdef list flat = []
    for i in range(links.size()):
        if i == 0 or links[i] != links[i - 1]:
            flat.append(links[i].first)
            flat.append(links[i].second)
    return flat
