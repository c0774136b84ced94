"""What keeps a researcher from losing good weights, or trusting a setting that does nothing."""

import shutil
import tomllib

import pytest
from helpers import annotation_flags, contents, corpus_flags, run

import treemt
from treemt.data.formats.lines import ReadOptions
from treemt.model.stored import open_model, read_system
from treemt.training.tuning.files import read_tuning_set
from treemt.training.tuning.suitability import check_tuning_set

TREE = "(S (NP (DT the) (NN teacher)) (VP (VBZ works)))"


@pytest.fixture
def model(sample_model, tmp_path):
    return shutil.copytree(sample_model, tmp_path / "model")


def tune(model, sample, *flags, part="dev", reference=None, **options):
    trees = "--trees", sample / f"{part}.en.tree", *annotation_flags(sample, part)
    reference = "--reference", reference or sample / f"{part}.de"
    return run("tune", model, *trees, *reference, "--iterations", 1, *flags, **options)


def test_references_of_other_sentences_and_training_pairs_are_refused(model, sample, tmp_path):
    lines = (sample / "dev.de").read_bytes().splitlines(keepends=True)
    (slipped := tmp_path / "slipped").write_bytes(b"".join(lines[1:] + lines[:1]))
    before = contents(model)
    assert "do not seem to translate" in tune(model, sample, reference=slipped, status=1).stderr
    assert "knows only" in tune(model, sample, reference=sample / "dev.en", status=1).stderr
    for flags in ("--filter", 20), ("--only-confidence",):
        assert "do not seem" in tune(model, sample, *flags, reference=slipped, status=1).stderr
    assert "trained on 100% of these" in tune(model, sample, part="train", status=1).stderr
    assert contents(model) == before
    tune(model, sample)
    good = (model / "weights.toml").read_bytes()
    tune(model, sample, "--force", reference=slipped)
    assert (
        (model / "weights.previous.toml").read_bytes()
        == good
        != (model / "weights.toml").read_bytes()
    )


def test_weights_can_go_beside_the_models_own(model, sample, text_model, tmp_path):
    before = contents(model)
    tune(model, sample, "--seed", 7, "--out", out := tmp_path / "seven.toml")
    assert contents(model) == before and [*tmp_path.glob(".*")] == []
    assert f"the seed 7, on the 40 sentences of {sample / 'dev.en.tree'}" in out.read_text()
    decode = (
        "decode",
        model,
        sample / "test.en.tree",
        *annotation_flags(sample, "test"),
        "--nbest",
        2,
    )
    beside = run(*decode, "--config", out)
    tune(model, sample, "--seed", 7)
    assert run(*decode).stdout == beside.stdout and "cannot act" not in beside.stderr
    assert tomllib.loads(out.read_text())["tune"]["seed"] == 7
    assert "another model" not in beside.stderr
    assert "another model" in run("translate", text_model, "--config", out, stdin="A dog.").stderr
    assert (
        "part of the model" in tune(model, sample, "--out", model / "weights.toml", status=1).stderr
    )


def test_cut_empty_and_foreign_weights_get_a_warning(model, sample, text_model, tmp_path):
    tune(model, sample)
    text = (model / "weights.toml").read_text()
    for changed, remark in [
        (text.replace("\n", "\r\n"), ""),
        (text[: text.index("\nlm =") + 1], "of the weights, which keep their untuned values"),
        ("", "of the weights"),
        (text[:-1], "may be cut short"),
    ]:
        (model / "weights.toml").write_bytes(changed.encode())
        said = run("decode", model, stdin=TREE).stderr
        assert remark in said and ("weights.toml" in said) == bool(remark)
    other = shutil.copytree(text_model, tmp_path / "other")
    (other / "weights.toml").write_text(text)
    assert "was tuned for another model" in run("decode", other, stdin=TREE).stderr


def test_a_setting_that_cannot_act_gets_a_warning(sample_extraction, tmp_path, caplog):
    config = {"train": {"rounds": 0}, "weights": {"lm": 0, "class_lm": 0}}
    treemt.train(sample_extraction, tmp_path / "model", config=config)
    treemt.load(tmp_path / "model", config=config | {"decode": {"steps": 3}})
    treemt.load(tmp_path / "model", config="fast")
    assert "cannot act" not in caplog.text
    treemt.load(tmp_path / "model", config={"weights": {"lm": 1.0}, "train": {"leaves": 9}})
    assert "has no feature lm" in caplog.text and "[train] leaves cannot act" in caplog.text


def test_dependency_trees_get_a_warning_only_from_a_model_of_brackets(
    sample, sample_model, tmp_path
):
    trees = sample / "test.en.conllu"
    assert "trained on phrase structure" in run("decode", sample_model, trees).stderr
    flags = *corpus_flags(sample)[:4], "--trees", sample / "train.en.conllu"
    run("extract", *flags, "--out", tmp_path / "x")
    treemt.train(tmp_path / "x", tmp_path / "model", config={"train": {"rounds": 0}})
    assert "phrase structure" not in run("decode", tmp_path / "model", trees).stderr


def test_a_set_that_slips_in_its_middle_is_refused(model, sample):
    system = read_system(open_model(model))
    data = read_tuning_set(
        str(sample / "train.en.tree"), None, [str(sample / "train.de")], ReadOptions(), False
    )[:300]
    check_tuning_set(system, None, data)
    slipped = [(tree, data[n - 7 * (n > 200)][1]) for n, (tree, _) in enumerate(data)]
    with pytest.raises(treemt.TreemtError, match="the last do not"):
        check_tuning_set(system, None, slipped)
