import numpy as np
from helpers import pair_of

from treemt.components.labeling.features import network_inputs
from treemt.components.labeling.labeler import Sample
from treemt.components.labeling.network_examples import (
    CompetingTemplates,
    Fold,
    section_examples,
    train_network,
)
from treemt.components.rules.extract import label
from treemt.components.rules.fragments import Fragments
from treemt.components.rules.lexicon import word_tally
from treemt.components.rules.sieve import Sieve, signature_tally
from treemt.config import Config, ExtractSettings
from treemt.core.storage.arrays import Ragged, owners
from treemt.core.storage.tally import Totals
from treemt.data.syntax.treebank import Corpus
from treemt.data.syntax.view import View

ENDINGS = [("man", "er"), ("child", "es")]


def scores_of_odd(rows):
    """Of "odder" and "oddes" in the first two pairs, which are kept from the network."""
    pairs = [pair_of(f"(P (A {a}) (N {n}))", f"{a}{end} {n}", "0-0 1-1") for a, n, end in rows]
    labeled = label(Corpus.of(pairs), "none")
    view, words = View(labeled.corpus.trees), labeled.corpus.target_words.strings
    config = Config(extract=ExtractSettings(minimal=True))
    sieve = Sieve.of(Totals.of(signature_tally(labeled, view, config.extract)))
    sample = Sample.of(labeled, Totals.of(word_tally(labeled.corpus)), sieve, config)
    table = sample.statistics(np.ones(len(view.trees.parent), bool), config.train).table
    competing = CompetingTemplates.of(table, sample.found.records.bare)
    examples = section_examples(view, sample.found, competing, 2 * len(rows), 1, 1)
    fold = Fold.of(np.arange(2), sample.found, owners(view.trees.node_offsets) < 2)
    network = train_network([examples], np.zeros(1, int), words, 1, fold)
    sides = Ragged.of([[words.index("odder")], [words.index("oddes")]] * 2, np.uint32)
    adjectives = Fragments(np.array([1, 4], np.int32), Ragged.of([[], []]))
    return network.score(network_inputs(view, adjectives), np.array([0, 2, 4]), sides)


def test_an_ending_learned_on_some_words_carries_over_to_another():
    """Adjectives end in -er before "man" and in -es before "child". "odd" meets neither."""
    seen = [(f"a{i}", noun, end) for i in range(20) for noun, end in ENDINGS]
    odd = [("odd", *pair) for pair in ENDINGS]
    scores = scores_of_odd([*odd, *seen * 100, ("odd", "thing", "er"), ("odd", "thing", "es")])
    assert scores[0] > scores[1] + 1 and scores[3] > scores[2] + 1


def test_a_fold_does_not_even_decide_which_templates_are_repeated():
    """Outside the fold each ending occurs once, so there is nothing to learn."""
    rows = [("odd", "man", "er")] * 3 + [("odd", "child", "es")]
    assert not scores_of_odd(rows).any()
    assert scores_of_odd([*rows, rows[0]]).any()
