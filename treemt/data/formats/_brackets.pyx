# cython: boundscheck=False
"""The fast path of brackets.py."""

from libcpp.vector cimport vector


cdef extern from "Python.h":
    int PyUnicode_KIND(object text)
    void* PyUnicode_DATA(object text)
    Py_UCS4 PyUnicode_READ(int kind, void* data, Py_ssize_t index)
    str PyUnicode_Substring(object text, Py_ssize_t start, Py_ssize_t end)

cdef enum:
    SLOTS = 1 << 14

# Labels and words recur. One object for each saves making it, and hashing it, every time.
cdef list recent = [""] * SLOTS


cdef inline str token(str text, Py_ssize_t start, Py_ssize_t end):
    cdef int kind = PyUnicode_KIND(text)
    cdef void* data = PyUnicode_DATA(text)
    cdef size_t slot = 0
    cdef Py_ssize_t i
    for i in range(start, end):
        slot = slot * 131 + <size_t>PyUnicode_READ(kind, data, i)
    slot %= SLOTS
    cdef str known = recent[slot]
    if len(known) == end - start:
        for i in range(start, end):
            if known[i - start] != PyUnicode_READ(kind, data, i):
                break
        else:
            return known
    known = recent[slot] = PyUnicode_Substring(text, start, end)
    return known


cdef inline bint is_blank(Py_UCS4 c) noexcept:
    return c == u" " or c == u"\t" or c == u"\n"


def parse_ordinary(str text not None):
    """Labels, parents, words, and whether they need no tidying. None unless well-formed."""
    cdef int kind = PyUnicode_KIND(text)
    cdef void* data = PyUnicode_DATA(text)
    cdef Py_ssize_t size = len(text), i = 0, start
    cdef Py_UCS4 c
    cdef vector[Py_ssize_t] open_nodes
    cdef list labels = [], parents = [], words = []
    cdef bint plain = True, is_label
    cdef bint childless = False, has_word = False  # of the innermost open node
    cdef int hyphens

    while i < size:
        c = PyUnicode_READ(kind, data, i)
        if is_blank(c):
            i += 1
            continue
        if c == u")":
            if open_nodes.empty() or childless:
                return None
            open_nodes.pop_back()
            has_word = False
            i += 1
            continue
        is_label = c == u"("
        i += is_label
        start, hyphens = i, 0
        while i < size:
            c = PyUnicode_READ(kind, data, i)
            if is_blank(c) or c == u"(" or c == u")":
                break
            hyphens += c == u"-" or c == u"="
            i += 1
        if is_label:
            if has_word or (labels and (open_nodes.empty() or i == start)):
                return None
            parents.append(-1 if open_nodes.empty() else open_nodes.back())
            open_nodes.push_back(len(labels))
            labels.append(token(text, start, i))
            childless = True
            plain = plain and hyphens == 0 and i > start
        else:
            if not childless or not labels[len(labels) - 1]:
                return None
            words.append(token(text, start, i))
            childless, has_word = False, True
            plain = plain and hyphens < 2
    if not labels or not open_nodes.empty():
        return None
    return labels, parents, words, plain
