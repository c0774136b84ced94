import json
import re
import shutil
from collections import Counter
from itertools import product

import numpy as np
import pytest
import sacrebleu
from helpers import annotation_flags, records, run
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, random_array

from treemt.core.learning.logistic import fit_logistic
from treemt.core.storage.arrays import Ragged
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.trees import tree_from_string
from treemt.features.word_pairs import WordPairs
from treemt.model.stored import open_model, read_system
from treemt.training.tuning import pro
from treemt.training.tuning.bleu import References, bleu_plus_one
from treemt.training.tuning.checkpoint import Checkpoint
from treemt.training.tuning.pro import Pool, classifier_weights, optimise, sample_pairs
from treemt.translation.forests import search_space

sentence = st.lists(st.sampled_from("abc"), min_size=1, max_size=8)


def cosine(a, b):
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


@given(sentence, sentence)
def test_bleu_plus_one_equals_sacrebleus(output, reference):
    text = Ragged(np.array([0, len(output)]), keys_of(output))
    (found,) = bleu_plus_one(References([[reference]]).statistics(text, np.zeros(1, int)))
    peer = sacrebleu.BLEU(tokenize="none", smooth_method="add-k", effective_order=True)
    assert 100 * found == pytest.approx(
        peer.sentence_score(" ".join(output), [" ".join(reference)]).score
    )


def test_the_sampler_keeps_the_widest_pairs_of_figure_1():
    """With a third sentence, whose candidates differ by less than 0.05."""
    gold = np.array([0.28, 0.42, 0.12, 0.15, 0.18, 0.34, 0.5, 0.54])
    pairs = sample_pairs(np.array([0, 0, 0, 1, 1, 1, 2, 2]), gold, np.random.default_rng(0))
    assert Counter(zip(*pairs, strict=True)) == {(1, 2): 50, (5, 3): 50}


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9)), min_size=1, max_size=9))
def test_the_sampler_can_draw_just_the_accepted_pairs(rows):
    sentences, gold = np.array(rows).T * np.array([[1], [0.03]])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pro, "KEPT", pro.SAMPLED)
        pairs = sample_pairs(sentences.astype(int), gold, np.random.default_rng(0))
    assert {*zip(*pairs, strict=True)} == {
        (a, b)
        for a, b in product(range(len(rows)), repeat=2)
        if sentences[a] == sentences[b] and gold[a] - gold[b] >= 0.05
    }


def test_the_classifier_equals_newtons_method_on_both_signs_of_each_vector():
    rows = np.random.default_rng(0).normal(0.3, 1, (60, 4)) * [1, 10, 0.1, 0]
    expected = fit_logistic(np.vstack([rows, -rows]), np.repeat([1, 0], 60), ridge=1)
    assert classifier_weights(csr_array(rows)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("width", "density"), [(10, 1), (100, 1), (300, 0.05)])
def test_figure_3_on_a_smaller_pool(width, density):
    random = np.random.default_rng(0)
    wanted = random.normal(size=width)
    features = 500 * random_array((100 * 100, width), density=density, random_state=random).tocsr()
    pool = Pool.of(np.repeat(np.arange(100), 100), features @ wanted, features)
    assert cosine(optimise(pool, width, random)[0], wanted) > 0.95


candidate = st.tuples(st.integers(0, 1), st.integers(0, 1), st.integers(0, 2), st.integers(0, 2))


@given(st.lists(candidate, min_size=1, unique=True), st.lists(candidate, min_size=1))
def test_the_pool_is_the_union_of_its_lists(old, new):
    def pool_of(rows):
        table = np.array(rows, float)
        return Pool.of(table[:, 0].astype(int), table[:, 1], csr_array(table[:, 2:]))

    pool = pool_of(old).with_new([pool_of(new)])
    found = np.column_stack([pool.sentence, pool.gold, pool.features(2).toarray()])
    assert [*map(tuple, found)] == [*dict.fromkeys(old + new)]


def test_the_new_weights_count_a_tenth():
    assert pro.interpolated(np.array([1, 0]), np.array([11, -5])) == pytest.approx([2, -0.5])


def test_word_pairs_are_links_insertions_and_deletions(tmp_path):
    rows = [("(S (N row))", "Zeile", "0-0"), ("(S (N row))", "die Zeile", "0-1")]
    rows += [("(S (D a) (N dog))", "Hund", "1-0")]
    (tmp_path / "config").write_text('[extract]\ngrammar = "phrase"\ntight = false\n')
    flags = ["--config", tmp_path / "config"]
    for role, lines in zip(["trees", "target", "align"], zip(*rows * 3, strict=True), strict=True):
        (tmp_path / role).write_text("".join(f"{line}\n" for line in lines))
        flags += [f"--{role}", tmp_path / role]
    run("extract", *flags, "--force", "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--out", tmp_path / "m")
    trees = [tree_from_string(rows[n][0]) for n in (0, 2)]
    space = search_space(read_system(open_model(tmp_path / "m")), trees)
    function, forest = WordPairs.of_commonest(["Row", "a"], ["die", "Zeile"]), space.decoder.forest
    names, pairs = (
        [*product(function.source, function.target)],
        function.of_edges(forest, space.batch),
    )
    found = {
        (*space.decoder.spell(forest.edges.words[n]), frozenset(names[x] for x in pairs[n]))
        for n in range(len(pairs))
    }
    assert found >= {
        ("Zeile", frozenset({("row", "Zeile")})),
        ("die", "Zeile", frozenset({("row", "Zeile"), ("no word", "die")})),
        ("Hund", frozenset({("a", "no word"), ("other word", "other word")})),
    }


@pytest.fixture(scope="module")
def tune(sample, sample_model, tmp_path_factory):
    """Tunes a copy of the sample model, from weights that make its output far too long."""
    folder = tmp_path_factory.mktemp("pro")
    (folder / "bad.toml").write_text("[weights]\nwords = 6\n[tune]\npro_nbest = 20\n")
    flags = ["--trees", sample / "dev.en.tree", *annotation_flags(sample, "dev")]
    flags += ["--reference", sample / "dev.de", "--config", folder / "bad.toml"]

    def call(name, *more, method="pro", status=0):
        if not (model := folder / name).exists():
            shutil.copytree(sample_model, model)
        more = "--iterations", 3, "--method", method, *more
        return model, run("tune", model, *flags, *more, status=status).stderr

    return call


@pytest.fixture(scope="module")
def tuned(tune):
    return tune("whole", "--word-pairs")


def test_decode_uses_the_sparse_weights_and_gives_the_reported_score(tuned, sample):
    model, log = tuned
    scores = [*map(float, re.findall(r"BLEU (\S+),", log))]
    assert scores[3] > scores[0] + 5
    dev = sample / "dev.en.tree", *annotation_flags(sample, "dev")
    found = records(run("decode", model, *dev, "--nbest", 1, "--format", "jsonl"))
    assert any(record["features"]["word_pairs"] for record in found)
    references = (sample / "dev.de").read_text("utf-8").splitlines()
    peer = sacrebleu.corpus_bleu([x["translation"] for x in found], [references], tokenize="none")
    assert peer.score == pytest.approx(scores[-1], abs=0.01)


def test_only_the_same_method_resumes_and_with_any_cores_to_the_same_weights(
    tune, tuned, monkeypatch
):
    save = Checkpoint.save

    def save_and_stop(self, progress):
        save(self, progress)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_stop)
        for method, *flags in ["risk"], ["pro"], ["pro", "--word-pairs"]:
            log = tune("cut", *flags, method=method, status=130)[1]
            assert "resuming" not in log and "afresh" not in log
    model, log = tune("cut", "--word-pairs", "--jobs", 2)
    assert "resuming after iteration 1" in log and not (model / "tuning").exists()
    for name in "weights.toml", "word-pairs.json":
        assert (model / name).read_bytes() == (tuned[0] / name).read_bytes()


def test_word_pairs_need_pro(tune):
    assert "Add --method pro" in tune("risk", "--word-pairs", method="risk", status=1)[1]


@pytest.mark.parametrize(
    "change", [{"pairs": [["no word", "zzz", 1]]}, {"source": []}, {"pairs": [["a", "ein", 1e99]]}]
)
def test_damaged_word_pairs_are_refused(tuned, tmp_path, change):
    file = shutil.copytree(tuned[0], tmp_path / "m") / "word-pairs.json"
    file.write_text(json.dumps(json.loads(file.read_bytes()) | change))
    assert "word-pairs.json: it is damaged" in run("decode", file.parent, status=1).stderr
