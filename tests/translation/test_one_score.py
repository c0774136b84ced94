"""A derivation has one score: under any beam, and in `decode`, `force` and `explain`."""

import math
from dataclasses import replace

import pytest
from helpers import run
from hypothesis import given, settings
from hypothesis import strategies as st

from treemt.data.formats.trees import read_tree_records
from treemt.translation.translator import Translator
from treemt.translation.tree_input import read_source

# Every part whose score could depend on what else is in the forest or in the list
EVERYTHING = """[train]
rounds = 10
shortlist = 2
neural_least = 0
neural_width = 16
neural_passes = 0.5
[weights]
history = 0.3
"""
beams = st.sampled_from([0.0, 1.0, 3.0, 6.0, math.inf])


@pytest.fixture(scope="module")
def translator(sample_extraction, sample_parsers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-score")
    (folder / "c").write_text(EVERYTHING)
    flags = "--config", folder / "c", "--parser", sample_parsers["brackets"]
    run("train", sample_extraction, *flags, "--out", folder / "model")
    return Translator.open(folder / "model")


@pytest.fixture(scope="module")
def trees(sample):
    return [*read_tree_records(str(sample / "dev.en.tree"), str(sample / "dev.en.conllu"))]


def scores(found):
    hypotheses = found.sentences[0].decoded.hypotheses
    return {repr((x.derivation.tree.labels, x.derivation.rules)): x.score for x in hypotheses}


@settings(max_examples=25)
@given(st.integers(0, 19), beams, beams, st.sampled_from([1, 1, 4]), st.integers(1, 12))
@pytest.mark.slow
def test_a_beam_only_removes_derivations(
    translator, trees, number, beam, template_beam, parses, nbest
):
    def with_settings(**changes):
        config = translator.model.config
        config = replace(config, decode=replace(config.decode, parses=parses, **changes))
        return replace(translator, model=replace(translator.model, config=config))

    tree, narrow = trees[number], with_settings(beam=beam, template_beam=template_beam)
    (best,) = narrow.translate_records([tree])
    forced = narrow.force(read_source(tree), best.text.split())
    found = [
        scores(best),
        scores(narrow.explaining().translate_records([tree])[0]),
        scores(narrow.asking(nbest=nbest).translate_records([tree])[0]),
        scores(with_settings().asking(nbest=40).translate_records([tree])[0]),
        scores(forced),
    ]
    assert found[0].keys() == found[1].keys()
    shared = 0
    for derivation in set().union(*found):
        values = [some[derivation] for some in found if derivation in some]
        assert values == pytest.approx(values[:1] * len(values), abs=0.005)
        shared += len(values) - 1
    assert shared >= 2


def test_force_gives_most_of_the_outputs_of_decode_their_own_score(translator, trees):
    decoded = translator.translate_records(trees[:10])
    forced = [
        translator.force(read_source(tree), x.text.split())
        for tree, x in zip(trees, decoded, strict=False)
    ]
    same = [
        a.score == pytest.approx(b.score, abs=0.005) for a, b in zip(decoded, forced, strict=True)
    ]
    assert sum(same) >= 8 and "neural" in forced[0].sentences[0].decoded.hypotheses[0].features
