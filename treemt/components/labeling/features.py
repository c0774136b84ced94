"""Every feature of the four classifiers, for training and decoding alike.

To add a feature, add a `yield`. There are three kinds:

- a context is a key. Its feature is how much likelier the outcome was there (contexts.py);
- a category is a key, of which the 254 commonest are told apart;
- a number is a code from 0 to 254, made by `scale` or `small`.

A model stores its features' names and computes only those, so a name must keep its meaning.
"""

import numpy as np

from treemt.components.labeling.pushes import Pushes
from treemt.components.rules.candidates import Candidates
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.core.learning.questions import Columns, scale, small
from treemt.core.storage.arrays import Array, combine
from treemt.data.syntax.view import View

# Is this a rule node?


def earlier_answers(v: View, node: Array, is_rule_node: Array) -> Array:
    """What was answered for each node's parent and left sibling, as a number below 4. Both belong
    to the rule that holds the node."""
    is_inner = np.append(~is_rule_node, False) & (v.parent >= 0)
    return is_inner[v.parent[node]] + 2 * is_inner[v.left_sibling[node]]


def node_contexts(v: View, node: Array, earlier: Array | None) -> Columns:
    category, head, first, last = v.category[node], v.head[node], v.first[node], v.last[node]
    parent, before, after = v.parent[node], v.previous[first], v.next[last]
    left, right = v.left_sibling[node], v.right_sibling[node]
    child = v.child[node]
    place = combine(category, v.category[parent], v.category[left], v.category[right])
    yield "labels around", place
    yield "labels below", combine(place, v.category[child], v.category[v.right_sibling[child]])
    yield "head word", combine(category, v.form[head])
    yield "head word, labels around", combine(place, v.form[head])
    yield "head word, governor", combine(category, v.form[head], v.form[v.governor[head]])
    yield "relation, governor", combine(category, v.relation[head], v.lemma[v.governor[head]])
    yield "first word", combine(category, v.form[first])
    yield "last word", combine(category, v.form[last])
    yield "word before", combine(category, v.form[before])
    yield "word after", combine(category, v.form[after])
    yield "words at the left edge", combine(child < 0, v.form[before], v.form[first])
    yield "words at the right edge", combine(child < 0, v.form[last], v.form[after])
    yield "tags at the edges", combine(v.tag[before], v.tag[first], v.tag[last], v.tag[after])
    yield "opening word", combine(place, v.form[v.opening[head]], v.form[v.closing[head]])
    if v.domain is not None:
        yield "domain, first word", combine(v.domain[node], category, v.form[first])
    if earlier is not None:
        yield "earlier answers, labels around", combine(earlier, place)
        yield "earlier answers, head word", combine(earlier, category, v.form[head])
        yield "earlier answers, word before", combine(earlier, category, v.form[before])
        yield "earlier answers, word after", combine(earlier, category, v.form[after])
        yield "earlier answers, left edge", combine(earlier, v.form[before], v.form[first])
        yield "earlier answers, right edge", combine(earlier, v.form[last], v.form[after])


def node_categories(v: View, node: Array, earlier: Array | None) -> Columns:
    if earlier is not None:
        yield "earlier answers", earlier
    yield "label", v.category[node]
    yield "parent's label", v.category[v.parent[node]]
    yield "relation", v.relation[v.head[node]]
    yield "function tag", v.function[node]
    yield from _domain(v, node)


def node_numbers(v: View, node: Array) -> Columns:
    head = v.head[node]
    yield "words", small(v.size[node])
    yield "parent's words", small(v.size[v.parent[node]])
    yield "words before", small(v.first[node] - v.opening[head])
    yield "words after", small(v.closing[head] - v.last[node])


# Which template? Contexts count under the bare signature, so they know the rule node decisions.


def template_contexts(v: View, fragments: Fragments) -> Columns:
    node = fragments.node
    head, first, last = v.head[node], v.first[node], v.last[node]
    before, after, governor = v.previous[first], v.next[last], v.governor[head]
    left, right = _outer_variables(fragments)
    yield "spelling", combine(v.spelling[head], v.previous[head] < 0)
    yield "word before", v.form[before]
    yield "word after", v.form[after]
    yield "two words before", combine(v.form[before], v.form[v.previous[before]])
    yield "relation, morphology", combine(v.relation[head], v.morphology[head], v.category[node])
    yield "governor", combine(v.relation[head], v.form[governor])
    # Without variables, the head's dependents take their place.
    left_head = np.where(left < 0, v.far_left[head], v.head[left])
    right_head = np.where(right < 0, v.near_right[head], v.head[right])
    roles = v.relation[left_head], v.tag[left_head], v.relation[right_head], v.tag[right_head]
    yield "left head", v.form[left_head]
    yield "right head", v.form[right_head]
    yield "both heads", combine(v.lemma[left_head], v.lemma[right_head])
    yield "heads' roles", combine(*roles)
    yield "left edge", v.form[np.where(left < 0, v.near_left[head], v.first[left])]
    yield "right edge", v.form[np.where(right < 0, v.far_right[head], v.first[right])]
    yield "object", v.form[v.near_right[np.where(right < 0, governor, right_head)]]
    yield "main word", v.form[v.main[head]]
    yield "main word's form", combine(v.morphology[v.main[head]], v.form[v.near_left[v.main[head]]])
    yield from _domain(v, node)


def network_inputs(v: View, fragments: Fragments) -> Columns:
    """The input features of the template network (shortlist.py), which learns to combine them."""
    node = fragments.node
    head, first, last = v.head[node], v.first[node], v.last[node]
    before, after, governor = v.previous[first], v.next[last], v.governor[head]
    above, main = v.governor[governor], v.main[head]
    left, right = _outer_variables(fragments)
    starts_open, ends_open = v.first[left] == first, v.last[right] == last
    left_head = np.where(left < 0, v.far_left[head], v.head[left])
    right_head = np.where(right < 0, v.near_right[head], v.head[right])
    yield "shape", combine(starts_open, ends_open, fragments.variables.lengths, v.is_root[node])
    yield "first own word", v.form[np.where(starts_open, v.next[v.last[left]], first)]
    yield "last own word", v.form[np.where(ends_open, v.previous[v.first[right]], last)]
    yield "head", v.lemma[head]
    yield "spelling", v.spelling[head]
    yield "head's form", combine(v.tag[head], v.morphology[head])
    yield "relation", v.relation[head]
    yield "labels above", combine(v.category[node], v.category[v.parent[node]])
    yield "labels beside", combine(*v.category[[v.left_sibling[node], v.right_sibling[node]]])
    yield "word before", v.form[before]
    yield "word after", v.form[after]
    yield "second word before", v.form[v.previous[before]]
    yield "second word after", v.form[v.next[after]]
    yield "tags around", combine(v.tag[before], v.tag[after])
    yield "governor", v.form[governor]
    yield "governor's role", combine(v.relation[governor], v.morphology[governor])
    yield "governor's governor", v.lemma[above]
    yield "governor's first dependent", v.form[v.far_left[governor]]
    yield "governor's next dependent", v.form[v.near_right[governor]]
    yield "third governor", v.lemma[v.governor[above]]
    yield "left head", v.form[left_head]
    yield "right head", v.form[right_head]
    yield "left role", combine(v.relation[left_head], v.tag[left_head], v.category[left])
    yield "right role", combine(v.relation[right_head], v.tag[right_head], v.category[right])
    yield "left edge", v.form[np.where(left < 0, v.near_left[head], v.first[left])]
    yield "right edge", v.form[np.where(right < 0, v.far_right[head], v.first[right])]
    yield "object", v.lemma[v.near_right[right_head]]
    yield "opening word", v.form[v.opening[head]]
    yield "second word", v.form[v.next[v.opening[head]]]
    yield "closing word", v.form[v.closing[head]]
    yield "main word", v.lemma[main]
    yield "main word's form", combine(v.morphology[main], v.tag[v.near_left[main]])
    yield "before the main word", v.form[v.near_left[main]]
    yield from _domain(v, node)


def template_categories(v: View, c: Candidates) -> Columns:
    node = c.fragments.node[c.template_match]
    sides = c.template_sides
    yield "label", v.category[node]
    yield "relation", v.relation[v.head[node]]
    yield "template's start", np.minimum(sides.values[sides.offsets[:-1]], VARIABLE)
    yield "template's end", np.minimum(sides.values[sides.offsets[1:] - 1], VARIABLE)
    yield from _domain(v, node)


def template_numbers(v: View, c: Candidates) -> Columns:
    match, table = c.template_match, c.table
    bare, labeled = c.per_template(c.bare_count), c.per_template(c.labeled_count)
    side = table.rule_side[c.template_rule]
    variables = c.fragments.variables.lengths[match]
    source_words = c.fragments.totals(v.size)[match]
    words = c.template_sides.sums(c.template_sides.values < VARIABLE).astype(np.int64)
    yield "network's probability", scale(c.prior)
    yield "network's score", small(12 * c.network_score + 128)
    yield "frequency", scale(c.per_template(c.frequency))
    yield "bare frequency", scale(bare / c.bare_total[match])
    yield "count", scale(bare)
    yield "labeled count", scale(labeled)
    yield "signature's count", scale(c.bare_total[match])
    yield "labeled signature's count", scale(c.labeled_total[match])
    yield "reverse frequency", scale(table.rule_count[c.template_rule] / table.side_count[side])
    yield "rank", small(c.template_rank)
    yield "kind of rule", table.rule_kind[c.template_rule]
    yield "variables", small(variables)
    yield "source words", small(source_words)
    yield "target words", small(words)
    yield "words added", small(words - source_words + 128)
    yield "words in the span", small(v.size[c.fragments.node[match]])


def _domain(v: View, node: Array) -> Columns:
    if v.domain is not None:
        yield "domain", v.domain[node]


def _outer_variables(fragments: Fragments) -> tuple[Array, Array]:
    """The nodes of each fragment's first and last variable, or -1 if it has none."""
    variables = fragments.variables
    values, some = np.append(variables.values, np.int32(-1)), variables.lengths > 0
    first, last = variables.offsets[:-1], variables.offsets[1:] - 1
    return values[np.where(some, first, -1)], values[np.where(some, last, -1)]


# Push this variable right? Push it left?


def push_contexts(v: View, p: Pushes) -> Columns:
    head, other = v.head[p.variable], v.head[p.past]
    past = combine(v.category[p.past], p.past_word)
    labels = combine(past, v.category[p.variable], v.category[p.node])
    roles = combine(p.past_word, v.relation[head], v.relation[other])
    yield "labels", labels
    yield "relations", roles
    yield "relations and tags", combine(roles, v.tag[head], v.tag[other])
    yield "head word", combine(past, v.form[head])
    yield "first word", combine(past, v.form[v.first[p.variable]])
    yield "passed head word", combine(p.past_word, v.category[p.variable], v.form[other])
    yield "both head words", combine(p.past_word, v.lemma[head], v.lemma[other])
    yield "rule node's relation", combine(labels, v.relation[v.head[p.node]])
    yield "word before", combine(labels, v.form[v.previous[v.first[p.node]]])
    yield "leftmost dependent", combine(labels, v.form[v.far_left[v.head[p.node]]])
    if v.domain is not None:
        yield "domain, labels", combine(labels, v.domain[p.node])


def push_categories(v: View, p: Pushes) -> Columns:
    yield "variable's label", v.category[p.variable]
    yield "variable's relation", v.relation[v.head[p.variable]]
    yield "passed label", v.category[p.past]
    yield "passed word", p.past_word
    yield from _domain(v, p.node)


def push_numbers(v: View, p: Pushes) -> Columns:
    yield "variable's words", small(v.size[p.variable])
    yield "passed words", small(v.size[p.past])
    yield "pushes so far", small(p.moves)
    yield "variables", small(p.variables)
