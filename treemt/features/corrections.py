"""Features that set the corrections and the dictionary against the model's own rules."""

import numpy as np

from treemt.components.memory.lessons import Memory
from treemt.components.memory.sightings import word_keys
from treemt.components.rules.lexicon import Lexicon
from treemt.core.storage.arrays import Array, Counts, combine, find, group, sorted_group
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.decoding.forest import LEARNED, LISTED, Forest
from treemt.features.content import content_of
from treemt.features.glosses import USUAL_COST
from treemt.settings.weights import GLOSSES

NEW = 1e-3  # a link that is weaker in the lexicon is new to the model
DOUBT = 3  # sightings, from which a function word's translation is half believed
UNCONTESTED = 3  # the power of its share that a new translation counts with


def add_obedience(
    forest: Forest, memory: Memory, lexicon: Lexicon, source: Vocabulary, known: Vocabulary
) -> None:
    """Counts the words that any edge translates as the corrections did. Where the model has never
    seen that translation, all its other features are against it, so it counts again."""
    words, edges = word_keys(forest.trees), forest.edges
    found, contents = memory.rules.offers(words), content_of(words, source)
    # An entry is one word of a side.
    entry, targets = found.sides.owners, keys_of(memory.words[i] for i in found.sides.values)
    columns = found.query, found.share, found.seen, found.sides.lengths
    position, share, seen, size = (column[entry] for column in columns)
    content, is_new = (
        contents[position],
        lexicon.strength(words[position], known.ids(targets)) < NEW,
    )
    novelty = is_new / np.maximum(found.sides.sums(is_new), 1)[entry]
    values = {
        "obeyed": share / size * content,
        "followed": share / size * (1 - content) * seen / (seen + DOUBT),
        "overruled": share**UNCONTESTED * novelty * np.sqrt(content),
    }
    firsts, number = sorted_group(wanted := combine(position, targets))

    own = forest.nodes.own_words(edges.fragments)
    is_learned = edges.rule[own.owners] == LEARNED
    rows = np.flatnonzero(np.isin(own.values, position) | is_learned)
    word, edge, is_learned = own.values[rows], own.owners[rows], is_learned[rows]
    written, keys = edges.words.take(edge), np.append(known.keys, keys_of(forest.extra_words))
    pairs = combine(word[written.owners], keys[written.values])
    at, distinct = np.full(len(pairs), -1), group(combine(written.owners, pairs))[0]
    at[distinct] = find(wanted[firsts], pairs[distinct])
    for name, each in values.items():
        table = np.append(np.bincount(number, each, len(firsts)), 0)
        edges.set_sums(name, edge, written.sums(table[at]))
    edges.set_sums("unlinked", edge, is_learned * (written.sums(at >= 0) == 0) * contents[word])


def add_gaps(forest: Forest, rule_count: Array | Counts) -> None:
    """An entry of the dictionary counts less, the better the corpus knows its rarest word."""
    edges, seen = forest.edges, forest.word_counts(rule_count)
    rows = np.flatnonzero(edges.rule == LISTED)
    own = forest.nodes.own_words(edges.fragments.take(rows))
    least = np.minimum.reduceat(seen[own.values], own.offsets[:-1]) if len(rows) else rows
    edges.set_sums("relisted", rows, np.log1p(least) / own.lengths)


def trust_remembered(forest: Forest) -> None:
    """The network knows neither corrections nor the dictionary. So their words get at least the
    glosses of a usual word."""
    edges = forest.edges
    rows = np.flatnonzero(np.isin(edges.rule, (LEARNED, LISTED)))
    for name, least in zip(GLOSSES, (-USUAL_COST, 0, 0), strict=False):
        edges[name][rows] = np.maximum(edges[name][rows], least * edges.words.lengths[rows])
