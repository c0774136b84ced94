"""Rules learned from the user's corrections, and a reward for translating words as they did.

Tuning has no corrections to go by, so it leaves these weights alone. They were chosen on the dev
sets of GNOME and de-dsb.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from treemt.components.memory.corrections import Memory
from treemt.components.memory.occurrences import rule_keys, word_keys
from treemt.components.rules.content import content_of
from treemt.components.rules.signatures import match
from treemt.core.storage.arrays import Array, combine, find, group, sorted_group
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.view import View
from treemt.decoding.forest import LEARNED, Edges, Forest, WordNumbers
from treemt.features.context import Batch, ModelParts, Output
from treemt.features.disagreement import disagreement
from treemt.features.interface import Evidence, FeatureFunction, Weight
from treemt.features.phrase_edges import (
    SHARED_WEIGHTS,
    phrase_edges,
    shares_of_rules,
    usable_sides,
    with_shares,
)

NEW = 1e-3  # a link that is weaker in the lexicon is new to the model
DOUBT = 3  # occurrences, from which a function word's translation is half believed
UNCONTESTED = 3  # the power of its share that a new translation counts with
NO_NEWS = 3  # words that a learned rule loses besides, if the model agrees with all of its own
ORIGIN = "correction"  # a column beside the features: the place of a learned edge's latest source


class Corrections(FeatureFunction):
    name = "corrections"
    weights = {
        # Source words in learned rules, less those that the model translates so already
        "learned": Weight(0.8, is_tuned=False),
        # Content words and function words that any rule translates as they were corrected
        "obeyed": Weight(2.0, is_tuned=False),
        "followed": Weight(1.0, is_tuned=False),
        "overruled": Weight(11.0, is_tuned=False),  # again, if the model has never done so
        "unlinked": Weight(-4.0, is_tuned=False),  # content words that learned rules drop
        **SHARED_WEIGHTS,
    }
    origins = {"learned": "learned from correction {correction}"}
    per_parse = True
    serves_old_models = True

    def features(self, model: ModelParts) -> Iterable[str]:
        return self.weights if model.memory else ()

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        numbers, disputed = batch.numbers(forest), _disputed(forest, batch)
        for edges, origins in _learned_edges(forest, batch, numbers):
            own = forest.nodes.own_words(edges.fragments)
            news = own.sums(disputed[own.values])
            size = 2 * news - own.lengths - NO_NEWS * np.maximum(1 - news, 0)
            edges.set_values({"learned": size, ORIGIN: origins})
            forest = batch.with_edges(forest, edges, numbers)
        return forest

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        assert batch.model.memory
        return _obedience(forest, batch.model.memory, batch.model, _disputed(forest, batch))

    def explain(self, output: Output) -> Iterator[Evidence]:
        return shares_of_rules(output, "learned", "What share has it of the corrections' choices?")


def _disputed(forest: Forest, batch: Batch) -> Array:
    assert batch.model.memory
    return disagreement(batch.model, batch.model.memory, word_keys(forest.trees))


def _learned_edges(
    forest: Forest, batch: Batch, numbers: WordNumbers
) -> Iterator[tuple[Edges, Array]]:
    """Edges for the corrections' phrases and, over a parse, their rules with variables. With each
    edge comes the index of its latest correction."""
    memory = batch.model.memory
    assert memory
    yield from phrase_edges(forest, batch, memory.rules, memory.words, numbers, LEARNED)
    if batch.model.labeler and memory.prefixes is not None:
        matches = match(View(forest.trees), memory.prefixes)
        found = memory.rules.offers(rule_keys(matches.bare, matches.fragments.variables))
        rows, sides = usable_sides(found, memory.words, numbers)
        fragments = matches.fragments.take(found.query[rows])
        yield with_shares(Edges.of(fragments, sides, np.full(len(rows), LEARNED)), found, rows)


def _obedience(
    forest: Forest, memory: Memory, model: ModelParts, disputed: Array
) -> dict[str, Array]:
    """Counts the `disputed` words that each edge translates as the corrections did. Where the model
    has never seen that translation, all its other features are against it, so it counts again,
    unless the translation is so much commoner a word that it must be a wrong link."""
    lexicon, source, known = model.lexicon, model.source.words, model.target_words
    words, edges = word_keys(forest.trees), forest.edges
    found, contents = memory.rules.offers(words), content_of(words, source)
    # An entry is one word of a side.
    entry, targets = found.sides.owners, keys_of(memory.words[i] for i in found.sides.values)
    columns = found.query, found.share, found.seen, found.sides.lengths
    position, share, seen, size = (column[entry] for column in columns)
    content = contents[position]
    is_new = lexicon.strength(words[position], known.ids(targets)) < NEW
    novelty = is_new / np.maximum(found.sides.sums(is_new), 1)[entry]
    if model.config.decode.weigh_corrections:
        novelty *= np.minimum(content_of(targets, known) / np.maximum(content, 1e-3), 1) ** 2
    values = {
        "obeyed": share / size * content,
        "followed": share / size * (1 - content) * seen / (seen + DOUBT),
        "overruled": share**UNCONTESTED * novelty * np.sqrt(content),
    }
    values = {name: x * np.minimum(2 * disputed[position], 1) for name, x in values.items()}
    firsts, number = sorted_group(wanted := combine(position, targets))

    own = forest.nodes.own_words(edges.fragments)
    is_learned = edges.rule[own.owners] == LEARNED
    rows = np.flatnonzero(np.isin(own.values, position) | is_learned)
    word, edge, is_learned = own.values[rows], own.owners[rows], is_learned[rows]
    written, keys = edges.words.take(edge), np.append(known.keys, keys_of(forest.extra_words))
    pairs = combine(word[written.owners], keys[written.values])
    at, distinct = np.full(len(pairs), -1), group(combine(written.owners, pairs))[0]
    at[distinct] = find(wanted[firsts], pairs[distinct])
    unlinked = is_learned * (written.sums(at >= 0) == 0) * contents[word]
    features = {"unlinked": edges.sums(edge, unlinked)}
    for name, each in values.items():
        table = np.append(np.bincount(number, each, len(firsts)), 0)
        features[name] = edges.sums(edge, written.sums(table[at]))
    return features
