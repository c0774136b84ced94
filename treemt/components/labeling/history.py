"""What a template decision reads of the earlier decisions, for training and search alike.

Rules are decided from the top down, and among a rule's variables the one with the highest head word
goes first. So a rule knows the rule above it, the place that this gave it, and nearly always the
rule that translates its governor.

A feature pairs a fact about an earlier rule with a fact about a candidate template, and has a
weight. A template's weights are added to its log-odds, and the distribution is normalised again.

To add a feature, add a line to `FEATURES`. A model stores its features' names, so a name must keep
its meaning.

A model's `history.arrays` has the fields of `HistoryModel`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.labeling._history import ABOVE, History
from treemt.components.rules.candidates import Candidates
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.occurrences import template_keys
from treemt.core.storage.arrays import Array, Ragged, combine
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.heads import depths
from treemt.data.syntax.view import View

FEATURES = (  # the earlier rule, a fact about it, and a fact about the candidate
    ("above", "place", "rule"),
    ("above", "place", "template"),
    ("above", "moved", "rule"),
    ("above", "word before the place", "first word"),
    ("above", "word before the place", "ending"),
    ("above", "word after the place", "last word"),
    ("governor", "template", "template"),
    ("governor", "template", "ending"),
    ("governor", "template", "length"),
    ("governor", "ending", "template, relation"),
    ("governor", "ending", "ending"),
    ("governor's governor", "template", "template"),
    ("governor's governor", "template", "ending"),
    ("governor's first dependent", "template", "ending"),
    ("word before", "last word", "first word"),
    ("word before", "last word", "ending"),
    ("word before", "ending", "ending"),
    ("word after", "first word", "last word"),
    ("word after", "first word", "ending"),
)
NAMES = keys_of("/".join(feature) for feature in FEATURES)
TEMPLATE_FACTS = sorted({fact for *_, fact in FEATURES})
ENDING = 2  # letters


@dataclass(frozen=True)
class HistoryModel:
    features: Array  # the keys of the names of those that it was trained with
    endings: Array  # a key for each target word, and then one for any other word and one for none
    weights: Array  # int8, in a hash table whose size is a power of 2
    unit: Array  # of a weight, in nats


@dataclass(frozen=True)
class Shortlists:
    """The distributions that the history changes: one for each of some matches."""

    offsets: Array  # of each match's templates
    scores: Array  # per template: its log-odds against "none of these"
    facts: Array  # as [template, fact], from `template_facts`


@dataclass(frozen=True)
class Rules:
    """Rules that could label some trees. Their nodes need not be the nodes of those trees."""

    fragments: Fragments
    sides: Ragged
    words: Ragged  # the source words that each holds itself
    # Per node
    head: Array
    first: Array
    last: Array  # its last word


def endings_of(words: Sequence[str]) -> Array:
    """The `endings` of a model with these target words."""
    return np.append(keys_of(word[-ENDING:] for word in words), np.array([1, 2], np.uint64)).astype(
        np.uint32
    )


def template_facts(view: View, candidates: Candidates, endings: Array) -> Array:
    """Keys of the `TEMPLATE_FACTS` of each candidate template, as [template, fact]."""
    match, facts = candidates.template_match, _side_facts(candidates.template_sides, endings)
    head = view.head[candidates.fragments.node[match]]
    role = combine(view.relation[head], view.tag[head])
    facts["rule"] = combine(candidates.signature[match], facts["template"])
    facts["template, relation"] = combine(facts["template"], role)
    facts["ending"] = combine(facts["ending"], role)
    facts["length"] = combine(facts["length"], role)
    return np.column_stack([facts[name] for name in TEMPLATE_FACTS]).astype(np.uint64)


def history_of(view: View, rules: Rules, features: Array, endings: Array) -> History:
    """The kernel that follows a labeling with these rules, for the features of these keys."""
    governor = view.governor[rules.head]
    watched = {  # for each node, a word whose rule is read
        "above": np.full(len(rules.head), ABOVE),
        "governor": governor,
        "governor's governor": view.governor[governor],
        "governor's first dependent": view.far_left[governor],
        "word before": view.previous[rules.first],
        "word after": view.next[rules.last],
    }
    below = rules.fragments.variables
    depth = depths(view.trees.governor)[rules.head[below.values]]
    in_turn = np.lexsort((depth, below.owners))
    of_rules = _side_facts(rules.sides, endings)
    of_places = {name: x[in_turn] for name, x in _place_facts(rules, endings).items()}
    table = [
        (
            [*watched].index(rule),
            [*(of_places if rule == "above" else of_rules)].index(fact),
            TEMPLATE_FACTS.index(own),
        )
        for (rule, fact, own), is_used in zip(FEATURES, np.isin(NAMES, features), strict=True)
        if is_used
    ]
    return History(
        np.array(table, np.int32).reshape(-1, 3),
        NAMES[np.isin(NAMES, features)],
        np.array([*watched.values()], np.int32),
        np.array([*of_rules.values()], np.uint64),
        np.array([*of_places.values()], np.uint64),
        rules.fragments.node.astype(np.int32),
        *(below.offsets.astype(np.int64), below.values[in_turn].astype(np.int32)),
        *(rules.words.offsets.astype(np.int64), rules.words.values.astype(np.int32)),
        len(view.trees.word),
    )


def _known(sides: Ragged, endings: Array) -> Ragged:
    """The sides with one number for all the words that the model does not know."""
    is_word = sides.values < VARIABLE
    values = np.where(is_word, np.minimum(sides.values, len(endings) - 2), sides.values)
    return Ragged(sides.offsets, values.astype(np.uint32))


def _side_facts(sides: Ragged, endings: Array) -> dict[str, Array]:
    sides = _known(sides, endings)
    words = sides.where(sides.values < VARIABLE)
    values, is_empty = np.append(words.values, len(endings) - 1), words.lengths == 0
    first = values[np.where(is_empty, -1, words.offsets[:-1])]
    last = values[np.where(is_empty, -1, words.offsets[1:] - 1)]
    facts = {"first word": first, "last word": last, "ending": endings[last]}
    facts |= {"template": template_keys(sides), "length": words.lengths}
    return {name: keys.astype(np.uint64) for name, keys in facts.items()}


def _place_facts(rules: Rules, endings: Array) -> dict[str, Array]:
    """Keys for the place that each variable of each rule gets, in source order."""
    sides = _known(rules.sides, endings)
    at = np.flatnonzero(sides.values >= VARIABLE)
    rule, number = sides.owners[at], (sides.values[at] - VARIABLE).astype(np.int64)
    rank = np.arange(len(at)) - rules.fragments.variables.offsets[rule]
    symbols = np.append(np.minimum(sides.values, VARIABLE), len(endings) - 1)
    before = symbols[np.where(at > sides.offsets[rule], at - 1, -1)]
    after = symbols[np.where(at + 1 < sides.offsets[rule + 1], at + 1, -1)]
    moved = np.sign(rank - number) + 1
    facts = {
        "place": combine(template_keys(sides)[rule], before, after, moved),
        "moved": moved,
        "word before the place": before,
        "word after the place": after,
    }
    in_source_order = np.lexsort((number, rule))
    return {name: keys[in_source_order].astype(np.uint64) for name, keys in facts.items()}
