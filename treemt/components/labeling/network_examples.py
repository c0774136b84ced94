"""Training examples for the template network.

Each is an occurrence of a rule, with the templates that compete with its own in the whole corpus.
They are kept on disk, a file for each section.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from treemt.components.labeling.features import network_inputs
from treemt.components.rules.occurrences import Occurrences, Records, template_keys
from treemt.components.rules.table import RuleTable
from treemt.core.learning.network import Choices, Examples, Network, Shape, fit_network
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    find,
    from_arrays,
    group,
    offsets_of,
    owners,
    ranges,
    sorted_group,
    take_rows,
    to_arrays,
)
from treemt.core.storage.tally import Totals, tally
from treemt.core.storage.tasks import Arrays
from treemt.data.syntax.view import View

BATCH = 5000  # examples from one section, before another has its turn


@dataclass(frozen=True)
class CompetingTemplates:
    """The templates of some signatures, grouped by signature and commonest first."""

    signature: Array
    count: Array
    sides: Ragged

    @staticmethod
    def of(table: RuleTable, signatures: Array) -> "CompetingTemplates":
        """The templates of those bare `signatures` that have more than one in `table`."""
        at = find(table.bare.keys, signatures[group(signatures)[0]])
        at = at[at >= 0]
        starts = table.bare.offsets[at]
        sizes = table.bare.offsets[at + 1] - starts
        rules, owner = ranges(starts, sizes), np.repeat(np.arange(len(at)), sizes)
        firsts, template = sorted_group(owner << 32 | table.rule_template[rules])
        count = np.bincount(template, table.rule_count[rules], len(firsts)).astype(np.int64)
        owner = owner[firsts]
        found = CompetingTemplates(table.bare.keys[at[owner]], count, table.sides(rules[firsts]))
        return take_rows(found, np.flatnonzero(np.bincount(owner)[owner] > 1))


@dataclass(frozen=True)
class Fold:
    """Pairs that are held out from a network's training, and their counts of each template."""

    pairs: Array  # sorted
    templates: Totals

    @staticmethod
    def of(pairs: Array, found: Occurrences, nodes: Array) -> "Fold":
        """The fold of `pairs`, whose nodes are those in the mask `nodes`."""
        keys = _keys(found.records)[found.record[nodes[found.fragments.node]]]
        return Fold(pairs, Totals.of(tally(keys)))


def section_examples(
    view: View,
    found: Occurrences,
    competing: CompetingTemplates,
    corpus_words: int,
    share: float,
    seed: int,
) -> Arrays:
    """Shuffled examples from a random `share` of a section's rule occurrences, as arrays.

    An occurrence whose template occurs nowhere else is left out: it is no candidate without itself.
    """
    keys = combine(competing.signature, template_keys(competing.sides))
    order = np.argsort(keys)
    at = find(keys[order], _keys(found.records))
    useful = np.append(competing.count[order] > 1, False)[at][found.record]
    random = np.random.default_rng(seed)
    rows = np.flatnonzero(useful & (random.random(len(useful)) < share))
    fragments, truth = found.fragments.take(rows), order[at[found.record[rows]]].astype(np.int32)
    shape = Shape.of(network_inputs(view, fragments.take(rows[:0])), corpus_words)
    kind = group(competing.signature)[1]
    sides = Ragged(competing.sides.offsets.astype(np.int64), competing.sides.values)
    choices = Choices(offsets_of(np.bincount(kind)), offsets_of(competing.count), sides)
    features = shape.features(network_inputs(view, fragments), len(rows))
    mixed = random.permutation(len(rows))
    return {
        **to_arrays(Examples(choices, features, kind[truth].astype(np.int32), truth).take(mixed)),
        "pair": owners(view.trees.node_offsets)[fragments.node[mixed]],
        "keys": keys,
        "facts": shape.facts,
        "size": np.array([shape.size]),
    }


def train_network(
    sections: Sequence[Arrays], firsts: Array, words: Sequence[str], seed: int, fold: Fold
) -> Network:
    """Trains the template network on `section_examples`, leaving out the pairs of `fold`.

    `firsts` has the number of each section's first pair. A template that is repeated only in `fold`
    is left out too, or the network would favour just the rare ones that occur there.
    """
    skipped = fold.pairs.astype(np.uint64)

    def batch(section: int, start: int) -> Examples:
        arrays, rows = sections[section], slice(start, start + BATCH)
        examples, pairs = from_arrays(Examples, arrays), arrays["pair"][rows] + firsts[section]
        truth, running = examples.truth[rows], examples.choices.running
        kept = running[truth + 1] - running[truth] - fold.templates(arrays["keys"][truth]) > 1
        kept &= find(skipped, pairs.astype(np.uint64)) < 0
        return examples.take(start + np.flatnonzero(kept))

    batches: list[Callable[[], Examples]] = [
        partial(batch, section, start)
        for section, arrays in enumerate(sections)
        for start in range(0, len(arrays["pair"]), BATCH)
    ]
    shape = Shape(sections[0]["facts"].copy(), int(sections[0]["size"][0]))
    return fit_network(shape, batches, words, seed)


def _keys(records: Records) -> Array:
    return combine(records.bare, template_keys(records.sides))
