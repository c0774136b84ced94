"""Changes a forest so that every derivation honours the glossary.

One word of a term, its head, becomes a rule node that writes the whole target phrase, and the
others become rule nodes that write nothing. That needs no constituent. A rule that takes in words
of the term stays only if it takes in all of them, and writes the target itself: in any of its forms
or, if it takes in further words, inside a compound.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from treemt.components.morphology.inflection import Form
from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.data.syntax.heads import depths
from treemt.decoding.forest import COPIED, FIXED, Edges, Forest, Nodes, WordNumbers
from treemt.features.context import Batch
from treemt.features.term_uses import Use, binding

BESIDE_RULES = 4.0  # nats more, if rules write the term too, since they know more of its context
SCALE = 2.0  # of a form's cost, since the weight of templates is about half that of changing a form


def with_terms(forest: Forest, uses: Sequence[Sequence[Use]], numbers: WordNumbers) -> Forest:
    """`uses` has a list for each tree, in which no two overlap."""
    edges, leaves, depth = forest.edges, forest.nodes.leaves, depths(forest.trees.governor)
    kept, likes = np.ones(len(edges), bool), dict(forest.likes)
    nodes, sides, scores = list[int](), list[list[int]](), list[float]()
    for shift, some in zip(forest.trees.word_offsets.tolist(), uses, strict=False):
        for use in some:
            words = range(shift + use.start, shift + use.stop)
            breaking, has_rules = _breaking(forest, use, words, numbers)
            kept[breaking] = False
            edges = _muted(edges, forest.nodes, words) if use.is_constraint else edges
            head = min(reversed(words), key=lambda word: depth[word])
            choices = [(head, *choice) for choice in _phrases(use)]
            for word, forms, cost in [*choices, *((x, [], 0.0) for x in words if x != head)]:
                nodes.append(leaves[word])
                sides.append([_number(form, numbers, likes) for form in forms])
                scores.append(-cost - BESIDE_RULES * (has_rules and word == head))
    if not nodes:
        return forest
    values = {"template": np.array(scores), "frequency": np.array(scores)}
    fixed = Edges.without_variables(np.array(nodes), Ragged.of(sides, np.uint32), FIXED, **values)
    forest = replace(forest, extra_words=[*numbers.extra], likes=likes)
    return forest.with_edges(edges.take(np.flatnonzero(kept))).with_proposed(fixed)


def _muted(edges: Edges, nodes: Nodes, words: range) -> Edges:
    """Removes the target words from the edges of every node inside this source span, and keeps
    their variables."""
    is_within = (nodes.first >= words.start) & (nodes.last <= words.stop)
    sides = edges.sides
    stays = (sides.values >= VARIABLE) | ~is_within[edges.fragments.node[sides.owners]]
    return replace(edges, sides=Ragged(offsets_of(stays)[sides.offsets], sides.values[stays]))


def without_forbidden(forest: Forest, batch: Batch) -> Forest:
    """The forest without the edges that translate a word as the glossary forbids. A word that is
    left with no translation is copied."""
    edges, known, leaves = forest.edges, batch.model.target_words, forest.nodes.leaves
    is_barred = np.zeros(len(edges), bool)
    for shift, uses in zip(forest.trees.word_offsets.tolist(), batch.terms, strict=False):
        for use in (use for use in uses if use.term.is_forbidden):
            if any(use.occurs_in(" ".join(other.term.target)) for other in binding(uses)):
                continue
            for edge in _reading(forest, range(shift + use.start, shift + use.stop))[0].tolist():
                is_barred[edge] |= use.occurs_in(" ".join(forest.spell(edges.words[edge], known)))
    if not is_barred.any():
        return forest
    node = edges.fragments.node
    writes = np.bincount(node, ~is_barred & (edges.words.lengths > 0), len(forest.nodes)) > 0
    mute = np.flatnonzero(np.isin(leaves, node[is_barred]) & ~writes[leaves])
    is_barred |= np.isin(node, leaves[mute])
    is_left = np.bincount(node, ~is_barred, len(forest.nodes)) > 0
    is_left[leaves[mute]] = True
    numbers = batch.numbers(forest)
    copies = Ragged.of([numbers([batch.words[word]]) for word in mute.tolist()], np.uint32)
    forest = replace(forest, extra_words=[*numbers.extra])
    forest = forest.with_edges(edges.take(np.flatnonzero(~is_barred | ~is_left[node])))
    return forest.with_proposed(Edges.without_variables(leaves[mute], copies, COPIED))


def _reading(forest: Forest, words: range) -> tuple[Array, Array]:
    """The edges that take in any of the words, and how many of them each does."""
    own, sentence = forest.own_words, forest.nodes.sentence[forest.nodes.leaves[words[0]]]
    nodes = forest.nodes.offsets[sentence : sentence + 2]
    start, stop = own.offsets[np.searchsorted(forest.edges.fragments.node, nodes)]
    values = own.values[start:stop]
    at = start + np.flatnonzero((values >= words.start) & (values < words.stop))
    return np.unique(own.owners[at], return_counts=True)


def _breaking(
    forest: Forest, use: Use, words: range, numbers: WordNumbers
) -> tuple[list[int], bool]:
    """The edges that may not stay beside a term, and whether a rule of just its words may."""
    sides, own, found, has_rules = forest.edges.sides, forest.own_words, [], False
    texts = dict(
        zip(numbers(spelled := [x for some in use.texts for x in some]), spelled, strict=True)
    )

    def in_compound(edge: int) -> bool:
        return any(map(use.is_part_of, forest.spell(forest.edges.words[edge], numbers.known)))

    rows, counts = _reading(forest, words)
    if use.is_constraint:
        return rows.tolist(), False
    for edge, count in zip(rows.tolist(), counts.tolist(), strict=True):
        is_alone = own.lengths[edge] == count
        is_written = use.is_written([texts.get(x, "") for x in sides[edge].tolist()])
        if count < len(words) or not (is_written or (not is_alone and in_compound(edge))):
            found.append(edge)
        else:
            has_rules |= is_alone
    # A neighbour's rule for the whole compound would say the term a second time.
    sentence = forest.nodes.sentence[forest.nodes.leaves]
    for word in (words.start - 1, words.stop):
        if 0 <= word < len(sentence) and sentence[word] == sentence[words.start]:
            near = np.setdiff1d(_reading(forest, range(word, word + 1))[0], rows).tolist()
            doubling = [edge for edge in near if in_compound(edge)]
            at_leaf = {
                x for x in near if forest.edges.fragments.node[x] == forest.nodes.leaves[word]
            }
            found += doubling if at_leaf - {*doubling} else []
    return found, has_rules


def _phrases(use: Use) -> Iterator[tuple[list[Form], float]]:
    """Yields the target as it is given, and with each other form of one word, with their costs.
    Choosing forms after the search may then inflect the rest."""
    given = [forms[0] for forms in use.forms]
    phrases = [given] + [
        [*given[:place], form, *given[place + 1 :]]
        for place, forms in enumerate(use.forms)
        for form in forms[1:]
    ]
    for phrase in phrases:
        yield phrase, SCALE * sum(use.costs[form.text] for form in phrase)


def _number(form: Form, numbers: WordNumbers, likes: dict[int, int]) -> int:
    """The form's number. If the model lacks it, language models see the form that it is like."""
    (number,) = numbers([form.text])
    if form.like and number >= len(numbers.known):
        number = numbers.apart(form.text)
        likes[number] = numbers([form.like])[0]
    return number
