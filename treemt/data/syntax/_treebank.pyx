"""Loops over the nodes of a treebank. Every index is checked."""

import numpy as np

from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector


def spans(const int32_t[::1] parent):
    """The rows `end`, `first` and `last` of `treebank.Spans`, as [3, node]."""
    cdef int32_t count = parent.shape[0], node, words = 0
    result = np.empty((3, count), np.int32)
    cdef int32_t[::1] end = result[0], first = result[1], last = result[2]
    cdef vector[int32_t] path
    for node in range(count + 1):
        if node and (node == count or parent[node] != node - 1):
            words += 1
        while not path.empty() and (node == count or path.back() != parent[node]):
            end[path.back()], last[path.back()] = node, words
            path.pop_back()
        if node < count:
            if path.empty() and parent[node] != -1:
                raise ValueError("the nodes are not in preorder")
            first[node] = words
            path.push_back(node)
    return result


def heads(const int32_t[::1] parent, const int32_t[::1] first, const int64_t[::1] node_priority,
          const int64_t[::1] word_priority):
    """Each node's head word: that of its child with the highest priority, the last on a tie."""
    result = np.array(first)
    cdef int32_t[::1] head = result
    cdef int64_t[::1] best = np.full(parent.shape[0], -2**62, np.int64)
    cdef int64_t priority
    cdef int32_t node
    for node in range(parent.shape[0] - 1, -1, -1):
        priority = node_priority[node] + word_priority[head[node]]
        if parent[node] >= 0 and priority > best[parent[node]]:
            best[parent[node]], head[parent[node]] = priority, head[node]
    return result


cdef struct Run:
    # The siblings from node `first` to node `last`, to be hung under the new node `parent`.
    int32_t first, last, parent


def binarize(const int32_t[::1] parent, const int32_t[::1] end, const int32_t[::1] pivot,
             bint keep_unary):
    """For each new node, as [3, node]: the old node it comes from, its parent, and if it is new."""
    cdef int32_t count = parent.shape[0], node, size = 0
    result = np.empty((3, 2 * count), np.int32)
    cdef int32_t[::1] origin = result[0], new_parent = result[1], added = result[2]
    cdef int32_t[::1] last_child = np.full(count, -1, np.int32), previous = np.array(last_child)
    cdef vector[Run] todo
    cdef Run run
    for node in range(count - 1, -1, -1):
        if parent[node] < 0:
            todo.push_back(Run(node, node, -1))
    for node in range(count):
        if parent[node] >= 0:
            previous[node], last_child[parent[node]] = last_child[parent[node]], node
    while not todo.empty():
        run = todo.back()
        todo.pop_back()
        added[size], new_parent[size] = run.first != run.last, run.parent
        if added[size]:
            origin[size] = parent[run.first]
        else:
            node = origin[size] = run.first
            while not keep_unary and run.parent >= 0 and last_child[node] == node + 1:
                node += 1
            if last_child[node] < 0:
                origin[size] = node
            run.first, run.last = node + 1, last_child[node]
        if run.first == run.last:
            todo.push_back(Run(run.first, run.last, size))
        elif run.first < run.last and run.first < pivot[parent[run.first]]:
            todo.push_back(Run(end[run.first], run.last, size))
            todo.push_back(Run(run.first, run.first, size))
        elif run.first < run.last:
            todo.push_back(Run(run.last, run.last, size))
            todo.push_back(Run(run.first, previous[run.last], size))
        size += 1
    return result[:, :size].copy()
