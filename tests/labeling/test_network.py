import numpy as np
from helpers import pair_of

from treemt.arrays import Counts, Ragged
from treemt.config import Config
from treemt.extraction.extract import label
from treemt.extraction.fragments import Fragments
from treemt.labeling.features import network_inputs
from treemt.labeling.network import train_network
from treemt.labeling.occurrences import Occurrences
from treemt.labeling.view import View
from treemt.syntax.treebank import Corpus


def test_an_ending_learned_on_some_words_carries_over_to_another():
    """Adjectives end in -er before "man" and in -es before "child". "odd" meets neither."""
    seen = [
        (f"a{i}", noun, end) for i in range(20) for noun, end in [("man", "er"), ("child", "es")]
    ]
    rows = [("odd", "man", "er"), ("odd", "child", "es"), *seen * 100]
    rows += [("odd", "thing", "er"), ("odd", "thing", "es")]
    pairs = [pair_of(f"(P (A {a}) (N {n}))", f"{a}{end} {n}", "0-0 1-1") for a, n, end in rows]
    labeled = label(Corpus.of(pairs), "none")
    view = View(labeled.corpus.trees)
    found = Occurrences.of(labeled, view, Config(), 0)
    network = train_network(found, view, found.fragments.node >= 6, seed=1)
    words = labeled.corpus.target_words.strings
    sides = Ragged.of([[words.index("odder")], [words.index("oddes")]] * 2, np.uint32)
    adjectives = Fragments(np.array([1, 4], np.int32), Ragged.of([[], []]))
    scores = network.score(network_inputs(view, adjectives), np.array([0, 2, 4]), sides)
    assert scores[0] > scores[1] + 1 and scores[3] > scores[2] + 1


def test_counts_keep_large_values():
    values = np.array([0, 254, 255, 256, 3, 2**40])
    rows = np.array([5, 2, 1, 5, 3, 0], np.int32)
    assert Counts.of(values)[rows].tolist() == values[rows].tolist()
