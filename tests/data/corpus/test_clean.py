"""`clean`, and corpus files given as one side. The sentences are model-written."""

import csv
import json
import shutil
import sqlite3
import unicodedata
from contextlib import closing
from random import Random

import pytest
from helpers import ROOT, contents, corpus_flags, run, write_corpus
from hypothesis import given
from hypothesis import strategies as st
from toy_negation import words

from treemt.data.corpus.sameness import sentence_key

FORMATS = ROOT / "tests/data/formats/corpora"
GOOD = [
    (f"The dog number {i} sleeps here.", f"Der Hund Nummer {i} schläft hier.") for i in range(9)
]
LONG = "The committee met on a rainy morning and talked at length about the plans for the new road."


@pytest.fixture
def clean(tmp_path):
    def clean(pairs, *flags, status=0):
        for name, side in zip("ab", zip(*pairs, strict=True), strict=True):
            (tmp_path / name).write_bytes("".join(x + "\n" for x in side).encode())
        sides = "--source", tmp_path / "a", "--target", tmp_path / "b"
        clean.result = run("clean", *sides, *flags, "--out", tmp_path / "out", status=status)
        if not status:
            with (tmp_path / "out/dropped.tsv").open(encoding="utf-8") as file:
                return {int(x["line"]): x["reason"] for x in csv.DictReader(file, delimiter="\t")}

    return clean


@pytest.mark.parametrize(
    "source, target, reason",
    [
        ("A dog.", "", "empty"),
        ("\u200b\xa0", "Ein Hund.", "empty"),
        ("The cat is on the roof.", "the cat is on the roof .", "copied"),
        ("word " * 251, "Wort " * 251, "long"),
        pytest.param("x" * (2 << 20), "y", "long", id="megabytes"),
        (LONG, "Ja.", "mispaired"),
        ("Girls weave corn stalks", "@ @", "mispaired"),
        ("It was founded in 1931.", "昭和6年に創立された。", None),
        ("OK", "OK", None),
        ("GNU General Public License", "GNU General Public License", None),
        ("<cmd>sudo apt install the thing</cmd>", "<cmd>sudo apt install the thing</cmd>", None),
        ("Undo", "Rückgängig machen", None),
        ("At 3 pm", "Um 15 Uhr", None),
        (f"The council ({LONG})", "Der Rat", None),
    ],
)
def test_verdicts(clean, source, target, reason):
    assert clean([(source, target), *GOOD]) == ({1: reason} if reason else {})
    assert not reason or f"{reason}: 1\n  line 1:" in clean.result.stdout


def test_the_ratio_is_the_corpus_s_own_and_kinds_can_be_kept(clean):
    terse = [("word " * 5 * n, "語" * n) for n in range(3, 12)]  # 20 bytes to 3
    assert clean([*terse, ("word " * 15, "語" * 30)]) == {10: "mispaired"}
    assert clean([*terse, ("word " * 15, "語" * 30)], "--keep", "mispaired") == {}


def test_kept_lines_and_inputs_stay_as_they_were(clean, tmp_path):
    clean([*GOOD, ("  Cafe\u0301\t“x”\u2028 ", "Cafe\u0301\xa0„x“\r ！ \t")])
    for name, role in ("a", "source"), ("b", "target"):
        assert (tmp_path / f"out/kept.{role}").read_bytes() == (tmp_path / name).read_bytes()
    sides = "--source", tmp_path / "out/kept.source", "--target", tmp_path / "b"
    assert "holds the input" in run("clean", *sides, "--out", tmp_path / "out", status=1).stderr


def test_held_out_sentences_leave_either_side(clean, tmp_path):
    (tmp_path / "test").write_text(
        "THE _DOG number 0 sleeps here\nDer Hund Nummer 3 schla\u0308ft hier !"
    )
    (tmp_path / "tree").write_text("(S (X The) (X dog) (X number) (X 5) (X sleeps) (X here))")
    flags = "--held-out", tmp_path / "test", "--held-out-trees", tmp_path / "tree"
    pairs = [*GOOD, ("It naps.", "Der Hund schläft")]
    dropped = clean(pairs, *flags, "--held-out", FORMATS / "pairs.tmx")
    assert dropped == dict.fromkeys([1, 4, 6, 10], "held out")
    assert "warning: 4 of the training pairs" in clean.result.stderr
    clean(GOOD, "--held-out", tmp_path / "a", status=1)
    assert "no pair is left (9 held out)" in clean.result.stderr


@pytest.mark.parametrize(
    "first, second, same",
    [
        ("Don’t “go”…", "do n't &quot; go &quot; ...", True),
        ("Straße (1)", "STRASSE -LRB- １ -RRB-", True),
        ("開く(_O)", "開く", True),
        ("İyi", "iyi", True),
        ("schon", "schön", False),
        ("कि", "का", False),
        ("?", "!", False),
    ],
)
def test_sameness(first, second, same):
    assert (sentence_key(first) == sentence_key(second)) == same


@given(st.text(max_size=20), st.sampled_from(["NFC", "NFD"]))
def test_normal_forms_and_padding_are_the_same_sentence(text, form):
    assert sentence_key(f"\u200b {unicodedata.normalize(form, text)} ") == sentence_key(text)


def test_trees_annotations_and_links_stay_in_step(sample, tmp_path):
    lines = (sample / "train.de").read_text().splitlines()
    (tmp_path / "held").write_text(lines[0])
    flags = "--held-out", tmp_path / "held", "--out", tmp_path / "out", "--json"
    kept = json.loads(run("clean", *corpus_flags(sample), *flags).stdout)["kept"]
    assert kept == 400 - lines.count(lines[0])
    roles = "trees", "annotations", "target", "align"
    flags = [x for role in roles for x in (f"--{role}", tmp_path / f"out/kept.{role}")]
    assert json.loads(run("check", *flags, "--json").stdout)["usable"] == kept


def test_a_slipped_file_gets_a_warning(clean, sample):
    sources, targets = ((sample / f"train.{x}").read_text().splitlines() for x in ("en", "de"))
    clean(list(zip(sources[1:], targets[:-1], strict=True)))
    assert "1 later" in clean.result.stderr


@pytest.mark.parametrize("name", ["pairs.tsv", "pairs.bitext", "pairs.tmx", "titled.csv"])
def test_a_corpus_file_is_read_as_both_sides_and_refused_as_one(name, sample, tmp_path):
    path, out = FORMATS / name, ("--out", tmp_path / "out")
    run("clean", "--source", path, "--target", path, *out)
    assert contents(tmp_path / "out")["kept.target"] == (FORMATS / "pairs.de").read_bytes()
    for command in "clean", "split", "align":
        sides = "--source", FORMATS / "pairs.en", "--target", path, "--out", tmp_path / "new"
        assert "--corpus" in run(command, *sides, status=1).stderr
    flags = write_corpus(tmp_path, [("(S (X a))", "b", "0-0")] * 6)
    assert (
        "--corpus"
        in run("extract", *flags, "--target", path, "--out", tmp_path / "x", status=1).stderr
    )


@pytest.mark.parametrize("separator", ["\t", "|||"])
def test_a_target_with_its_source_in_front_is_read_as_a_bitext(tmp_path, separator):
    flags = write_corpus(tmp_path, [("(S (X a) (X b))", f"a b{separator}x y z", "0-0 1-2")] * 3)
    assert json.loads(run("check", *flags, "--json").stdout)["target"]["words"] == 9


def test_every_one_of_several_corpora_is_read_in_the_first_one_s_direction(tmp_path):
    (tmp_path / "a.tsv").write_text("en\tde\nthe dog\tder Hund\nthe cat\t\n")
    (tmp_path / "b.tsv").write_text("de\ten\ndas Haus\tthe house\n\tthe mouse\n")
    (tmp_path / "c.en").write_text("the lamp\n")
    (tmp_path / "c.de").write_text("die Lampe\n")
    flags = "--corpus", tmp_path / "a.tsv", "--corpus", tmp_path / "b.tsv"
    flags += "--source", tmp_path / "c.en", "--target", tmp_path / "c.de"
    printed = run("clean", *flags, "--out", tmp_path / "out").stdout
    assert (tmp_path / "out/kept.source").read_text() == "the dog\nthe house\nthe lamp\n"
    assert "kept 3 of 5" in printed and f"{tmp_path / 'b.tsv'}:3:" in printed
    dropped = (tmp_path / "out/dropped.tsv").read_text().splitlines()
    assert [row.rpartition("/")[2] for row in dropped[1:]] == ["a.tsv", "b.tsv"]
    assert "train: 1 pairs, dev: 1" in run("split", *flags, "--out", tmp_path / "parts").stderr
    links = "--align", tmp_path / "c.en", "--out", tmp_path / "out"
    assert "--align goes with one corpus" in run("clean", *flags, *links, status=2).stderr


def test_learn_reads_every_corpus(text_model, tmp_path):
    model = shutil.copytree(text_model, tmp_path / "model")
    for name, pair in ("a", "A gizmo.\tEin Ding."), ("b", "A gadget.\tEin Gerät."):
        (tmp_path / name).write_text(f"en\tde\n{pair}\n", "utf-8")
    run("learn", model, "--corpus", tmp_path / "a", "--corpus", tmp_path / "b")
    assert run("translate", model, stdin="A gizmo.\nA gadget.").stdout == "Ein Ding.\nEin Gerät.\n"


def test_a_pair_of_the_right_length_that_is_no_translation_is_dropped_and_can_be_kept(clean):
    random, lexicon = Random(0), [*zip(words(150, 1), words(150, 2), strict=False)]
    rows = [[*zip(*random.sample(lexicon, 8), strict=True)] for _ in range(600)]
    pairs = [(" ".join(source), " ".join(target)) for source, target in rows]
    pairs[99] = pairs[99][0], " ".join(b for a, b in lexicon if a not in pairs[99][0])[:55]
    assert clean(pairs) == {100: "unrelated"}
    assert clean(pairs, "--keep", "unrelated") == {}


def test_a_dropped_formula_stays_text_in_a_spreadsheet(tmp_path):
    (tmp_path / "a").write_text("=1+1\nA dog.\n")
    (tmp_path / "b").write_text("\nEin Hund.\n")
    run("clean", "--source", tmp_path / "a", "--target", tmp_path / "b", "--out", tmp_path / "out")
    assert "1\tempty\t'=1+1\t" in (tmp_path / "out/dropped.tsv").read_text()


def test_a_memory_that_is_a_database_is_to_be_exported(tmp_path):
    with closing(sqlite3.connect(tmp_path / "memory.sdltm")) as database:
        database.execute("create table units (source, target)")
    flags = "--corpus", tmp_path / "memory.sdltm", "--out", tmp_path / "out"
    assert "export it as TMX" in run("clean", *flags, status=1).stderr
