import numpy as np
from helpers import pair_of

from treemt.labeling.features import network_inputs
from treemt.labeling.labeler import Sample
from treemt.rules.extract import label
from treemt.rules.fragments import Fragments
from treemt.rules.lexicon import word_tally
from treemt.rules.sieve import Sieve, signature_tally
from treemt.settings.config import Config, ExtractSettings
from treemt.storage.arrays import Ragged
from treemt.storage.tally import Totals
from treemt.syntax.treebank import Corpus
from treemt.syntax.view import View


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
    links = Totals.of(word_tally(labeled.corpus))
    config = Config(extract=ExtractSettings(minimal=True))
    sieve = Sieve.of(Totals.of(signature_tally(labeled, view, config.extract)))
    network = Sample.of(labeled, links, sieve, config).network(np.arange(len(view.size)) >= 6, 1)
    words = labeled.corpus.target_words.strings
    sides = Ragged.of([[words.index("odder")], [words.index("oddes")]] * 2, np.uint32)
    adjectives = Fragments(np.array([1, 4], np.int32), Ragged.of([[], []]))
    scores = network.score(network_inputs(view, adjectives), np.array([0, 2, 4]), sides)
    assert scores[0] > scores[1] + 1 and scores[3] > scores[2] + 1
