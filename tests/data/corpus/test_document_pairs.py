"""A document and its translation as a corpus."""

import itertools
import json
import math
from random import Random

import numpy as np
import pytest
from helpers import plain_translator, run

from treemt.data.corpus.rows import read_rows
from treemt.data.corpus.sentence_alignment import STEPS, Text, _Band, align_sentences
from treemt.data.formats.units import Languages
from treemt.translation.documents.folders import translate_folder
from treemt.translation.documents.translation import Options


@pytest.fixture
def pairs(tmp_path):
    def read(suffix, source, target):
        files = {"source": tmp_path / f"en.{suffix}", "target": tmp_path / f"de.{suffix}"}
        for path, text in zip(files.values(), (source, target), strict=True):
            path.write_text(text, "utf-8")
        rows = read_rows({role: str(path) for role, path in files.items()}, Languages(), None).rows
        return [row.left_out or (row.source, row.target) for row in rows]

    return read


def test_strings_are_paired_by_key(pairs):
    source = {
        "a": "Open %s",
        "b": "Close",
        "c": "Save",
        "d": "See {x}",
        "f_one": "A file",
        "f_other": "Files",
    }
    target = {
        "f_few": "Pliki",
        "f_other": "Pliku",
        "b": "Close",
        "d": "Patrz",
        "a": "Otwórz %s",
        "z": "Stary",
    }
    assert pairs("json", json.dumps(source), json.dumps(target)) == [
        *[
            ("Files", "Pliki"),
            ("Files", "Pliku"),
            "untranslated",
            "doubtful",
            ("Open %s", "Otwórz %s"),
        ],
        *["no such key in the source", "untranslated", "untranslated"],
    ]
    assert pairs("yml", "en:\n  a: Open", "de:\n  a: Öffnen") == [("Open", "Öffnen")]


def test_verses_are_paired_by_their_numbers(pairs):
    source = "\\id RUT\n\\c 1\n\\s A title\n\\p\n\\v 1 One.\n"
    source += "\\v 2 Two,\n\\q and\\f + \\ft no\\f* so.\n\\v 3 Three.\n\\v 4 Four."
    target = "\\id RUT\n\\c 1\n\\p\n\\v 1-2 Eins, zwei.\n\\v 3\n\\v 4 Vier."
    expected = ["a heading or note"] * 2 + [
        ("One. Two, and so.", "Eins, zwei."),
        "untranslated",
        ("Four.", "Vier."),
    ]
    assert pairs("usfm", source, target) == expected


def test_a_chapter_that_is_numbered_otherwise_is_doubtful(pairs):
    verses = ["A" + " word" * n for n in (9, 1, 20, 3, 12, 2)]
    source, target = (
        "\\id PSA\n\\c 3\n\\p" + "".join(f"\n\\v {n} {x}" for n, x in enumerate(some, 1))
        for some in (verses[1:], verses)
    )
    assert {*pairs("usfm", source, target)} == {"doubtful"}


def test_a_range_is_joined_to_the_verse_before(pairs):
    found = pairs("x", "One.\nTwo.\n<range>\nFour.\n", "Eins, zwei.\n<range>\n<range>\nVier.\n")
    assert found == [
        ("One. Two.", "Eins, zwei."),
        *["part of a range of verses"] * 2,
        ("Four.", "Vier."),
    ]


def test_the_machines_drafts_are_not_learned_from(tmp_path):
    (tmp_path / "en").mkdir()
    (tmp_path / "en/a.json").write_text('{"a": "one", "b": "two"}')
    (tmp_path / "en/b.md").write_text("A text.")
    translate_folder(tmp_path / "en", tmp_path / "de", plain_translator(str.upper), Options())
    (tmp_path / "de/a.json").write_text('{"a": "ONE", "b": "zwei"}')
    flags = "--source", tmp_path / "en", "--target", tmp_path / "de", "--out", tmp_path / "clean"
    assert "draft: 2" in run("clean", *flags).stdout
    assert (tmp_path / "clean/kept.target").read_text() == "zwei\n"


def test_a_catalog_with_both_languages_is_a_corpus(tmp_path):
    messages = "".join(
        f"<message><source>{a}</source><translation{state}>{b}</translation></message>"
        for a, state, b in [("Open", "", "Öffnen"), ("Close", ' type="unfinished"', "Zu")]
    )
    (tmp_path / "a.ts").write_text(f'<TS language="de"><context>{messages}</context></TS>', "utf-8")
    unit = {"de": {"stringUnit": {"state": "translated", "value": "Sichern"}}}
    catalog = {"sourceLanguage": "en", "strings": {"Save": {"localizations": unit}}}
    (tmp_path / "b.xcstrings").write_text(json.dumps(catalog))
    run(
        "clean",
        "--corpus",
        tmp_path / "a.ts",
        "--corpus",
        tmp_path / "b.xcstrings",
        "--out",
        tmp_path / "x",
    )
    assert (tmp_path / "x/kept.target").read_text("utf-8") == "Öffnen\nSichern\n"


def test_running_text_is_aligned_by_sentence(sample, tmp_path):
    sides = [
        (sample / f"raw.{code}").read_text("utf-8").splitlines()[:300] for code in ("en", "de")
    ]
    truth, chance = set(zip(*sides, strict=True)), Random(0)
    for name, lines in zip("ab", sides, strict=True):
        (tmp_path / name).write_text(" ".join(x for x in lines if chance.random() > 0.05), "utf-8")
    flags = "--source", tmp_path / "a", "--target", tmp_path / "b", "--out", tmp_path / "x"
    run("clean", *flags, "--align-sentences", "--keep", "all")
    kept = [
        (tmp_path / "x" / f"kept.{x}").read_text("utf-8").splitlines() for x in ("source", "target")
    ]
    right = sum(pair in truth for pair in zip(*kept, strict=True))
    assert right > 0.9 * 0.95**2 * 300 and right > 0.9 * len(kept[0])


def test_a_missing_chapter_is_found_though_it_is_wider_than_the_band():
    chance = Random(1)
    lines = [
        " ".join(f"w{chance.randrange(900)}" for _ in range(chance.randint(3, 20)))
        for _ in range(500)
    ]
    target = lines[:100] + lines[220:]
    found = align_sentences(Text(lines, [0] * 500), Text(target, [0] * 380))
    assert [x.source[0] for x in found if x.source and x.target] == [*range(100), *range(220, 500)]


def test_the_sums_over_paths_equal_brute_force():
    scores = np.random.default_rng(0).normal(size=(len(STEPS), 4, 5))
    scores[-1] = math.log(STEPS[0, 1])
    band = _Band(np.array([0, 0, 1, 2]), 5)

    def total(i, j):
        if not 0 <= j - band.firsts[max(i, 0)] < 5 or i < 0:
            return 0
        steps = enumerate(STEPS)
        return (i, j) == (0, 0) or sum(
            total(i - a, j - b) * math.exp(scores[s, i, j - band.firsts[i]]) for s, (a, b) in steps
        )

    forward, backward = band._sums(scores), band._sums(scores, is_backward=True)
    for i, c in itertools.product(range(4), range(5)):
        assert math.exp(forward[i, c]) == pytest.approx(float(total(i, band.firsts[i] + c)))
    assert backward[0, 0] == pytest.approx(forward[-1, -1])
