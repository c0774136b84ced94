import json
from random import Random

import numpy as np
import pytest
import sacrebleu
from helpers import contents, run

from treemt.core.storage.folder import write_manifest
from treemt.tools.combination.combiner import NETWORK, Combiner, read_combiner
from treemt.tools.combination.networks import first_weights


def voted(*lines, cuts=False):
    trust = np.full(len(lines), 1 / len(lines))
    combiner = Combiner(NETWORK, [], [*trust], cuts, first_weights(trust, False))
    return next(combiner.combine([lines], 1))


def write(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path


def spoiled(folder, lines, shares):
    """A system for each share of words that it gets wrong, in a way of its own."""
    random = Random(0)
    folder.mkdir()
    return [
        write(
            folder / name,
            (
                " ".join(name * 3 if random.random() < share else x for x in y.split())
                for y in lines
            ),
        )
        for name, share in zip("uvwxyz", shares, strict=False)
    ]


def bleu(text, lines):
    return sacrebleu.corpus_bleu(text.splitlines(), [lines], force=True).score


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            [
                "A cat (in Rome) runs home.",
                "A dog ( in rome ) walks home .",
                "A dog (in Rome) runs.",
            ],
            "A dog (in Rome) runs home.",
        ),
        (
            ["a dog runs , fast .", "a cat runs , fast .", "a dog walks , fast ."],
            "a dog runs , fast .",
        ),
        (["猫が速く走る。", "犬が遅く走る。", "犬が速く歩る。"], "犬が速く走る。"),
        (["", "", ""], ""),
        (["x " * 401, "x " * 401, "y"], "x " * 401),
    ],
)
def test_the_majority_writes_what_no_system_did(lines, expected):
    assert voted(*lines, cuts=True) == expected


def test_voting_leaves_no_half_of_a_pair():
    lines = "<b>one two</b> three four", "<b>one</b> two three four", "<b>one two three</b> four"
    assert voted(*lines).count("</b>") == 1
    assert voted("(a b) c d e", "(a b c) d e", "(a b c d) e").count(")") == 1


def test_it_beats_the_best_system_whatever_the_jobs(sample, tmp_path):
    lines = (sample / "raw.de").read_text("utf-8").splitlines()
    dev, test = lines[:24], lines[80:140]  # one batch to translate, for which nothing forks
    known, new = (
        spoiled(tmp_path / k, x, [0.15, 0.2, 0.2, 0.7])
        for k, x in zip("ab", (dev, test), strict=True)
    )
    run("lm", sample / "train.de", "--out", tmp_path / "lm.arpa")
    flags = "--reference", write(tmp_path / "dev", dev), "--lm", tmp_path / "lm.arpa"
    for jobs in 1, 2:
        more = "--method", "network", "--out", tmp_path / str(jobs)
        run("combine", "train", *known, *flags, *more, "--jobs", jobs)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    best = max(bleu(path.read_text("utf-8"), test) for path in new)
    assert bleu(run("combine", "apply", tmp_path / "1", *new).stdout, test) > best + 15
    assert bleu(run("combine", "select", *new).stdout, test) > best
    assert (
        "combines 4 systems" in run("combine", "apply", tmp_path / "1", *new[1:], status=1).stderr
    )
    assert "the order was" in run("combine", "apply", tmp_path / "1", *new[::-1]).stderr


def test_a_perfect_system_is_taken_as_it_is(sample, tmp_path):
    lines = (sample / "test.de").read_text("utf-8").splitlines()
    outputs = spoiled(tmp_path / "a", lines, [0.5, 0, 0.5])
    run("combine", "train", *outputs, "--reference", outputs[1], "--out", tmp_path / "c")
    assert run("combine", "apply", tmp_path / "c", *outputs).stdout.splitlines() == lines


def test_redecoding_writes_tokens_if_the_reference_has_them(text_model, sample, tmp_path):
    source, truth = (
        write(tmp_path / x, (sample / f"dev.{x}").read_text("utf-8").splitlines()[:4])
        for x in ("en", "de")
    )
    flags = "--reference", truth, "--model", text_model, "--method", "redecode"
    run("combine", "train", truth, truth, "--source", source, *flags, "--out", tmp_path / "c")
    found = run("combine", "apply", tmp_path / "c", truth, truth, "--source", source).stdout
    assert found.count(" .\n") == truth.read_text("utf-8").count(" .\n") > 0


def test_redecoding_takes_new_words_from_the_outputs_and_stores_nothing(
    text_model, sample, tmp_path
):
    source, truth = (
        (sample / f"raw.{x}").read_text("utf-8").splitlines()[:12] for x in ("en", "de")
    )
    outputs, before = spoiled(tmp_path / "a", truth, [0.1, 0.9, 0.1]), contents(text_model)
    flags = "--source", write(tmp_path / "en", source), "--reference", write(tmp_path / "de", truth)
    more = "--model", text_model, "--method", "redecode", "--out", tmp_path / "c"
    run("combine", "train", *outputs, *flags, *more)
    assert {0, 2} <= set(json.loads((tmp_path / "c/manifest.json").read_text())["meta"]["used"])
    write(tmp_path / "en", ["", "The teacher sees the zebu."])
    for path in outputs:
        write(path, ["", "Der Lehrer sieht das Buckelrind."])
    found = run("combine", "apply", tmp_path / "c", *outputs, *flags[:2]).stdout
    assert found == "\nDer Lehrer sieht das Buckelrind.\n" and contents(text_model) == before
    assert "--source" in run("combine", "apply", tmp_path / "c", *outputs, status=1).stderr


def test_mert_and_a_language_model_of_the_outputs(sample, tmp_path):
    lines = (sample / "raw.de").read_text("utf-8").splitlines()
    dev, test = lines[:24], lines[80:140]
    known, new = (spoiled(tmp_path / k, x, [0.2] * 3) for k, x in {"a": dev, "b": test}.items())
    flags = "--reference", write(tmp_path / "dev", dev), "--method", "network", "--own-lm"
    run("combine", "train", *known, *flags, "--tuner", "mert", "--out", tmp_path / "c")
    best = max(bleu(path.read_text("utf-8"), test) for path in new)
    assert bleu(run("combine", "apply", tmp_path / "c", *new).stdout, test) > best + 10


def test_the_outputs_of_other_lines_decide_a_tie_by_the_language_model():
    weights = first_weights(np.full(2, 0.5), True)
    combiner = Combiner(NETWORK, [], [0.5, 0.5], False, weights, has_own_lm=True)
    for usual in "a dog runs", "a cat runs":
        rows = [("a dog runs", "a cat runs"), *[(usual, usual)] * 5]
        assert next(combiner.combine(rows, 1)) == usual


def test_a_combination_of_version_1_opens(tmp_path):
    meta = {"method": "mbr", "systems": ["a"], "trust": [1], "cuts": False, "weights": []}
    write_manifest(tmp_path, "combination", 1, meta, [])
    assert read_combiner(str(tmp_path)) == Combiner("mbr", ["a"], [1], False, [])
