import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from nltk import Tree

SIZES = {"train": 400, "dev": 40, "test": 20}


def lines(file):
    return file.read_text(encoding="utf-8").splitlines()


def aligned_pairs(sample):
    files = (lines(sample / f"train.{suffix}") for suffix in ("en", "de", "align"))
    for english, german, links in zip(*files, strict=True):
        pairs = [tuple(map(int, link.split("-"))) for link in links.split()]
        yield english.split(), german.split(), pairs


def test_shipped_files_are_what_the_grammar_writes(sample, tmp_path):
    script = Path(__file__).parents[1] / "scripts" / "make_sample.py"
    subprocess.run([sys.executable, script, "--out", tmp_path], check=True)
    written = {file.name: lines(file) for file in tmp_path.iterdir()}
    shipped = {file.name: lines(file) for file in sample.iterdir() if file.name != "README.md"}
    assert shipped == written


@pytest.mark.parametrize("language", ["en", "de"])
def test_sentences_are_distinct_and_lower_case(sample, language):
    parts = {part: lines(sample / f"{part}.{language}") for part in SIZES}
    assert {part: len(sentences) for part, sentences in parts.items()} == SIZES
    sentences = [sentence for part in parts.values() for sentence in part]
    assert len(set(sentences)) == len(sentences)
    assert all(sentence == " ".join(sentence.lower().split()) for sentence in sentences)


@pytest.mark.parametrize("part", SIZES)
def test_trees_and_annotations_describe_the_sentences(sample, part):
    blocks = (sample / f"{part}.en.conllu").read_text(encoding="utf-8").strip().split("\n\n")
    trees = map(Tree.fromstring, lines(sample / f"{part}.en.tree"))
    for sentence, tree, block in zip(lines(sample / f"{part}.en"), trees, blocks, strict=True):
        rows = [row.split("\t") for row in block.splitlines()]
        assert tree.leaves() == sentence.split()
        assert tree.pos() == [(row[1], row[4]) for row in rows]
        assert {len(row) for row in rows} == {10}
        governors = {int(row[0]): int(row[6]) for row in rows}
        assert list(governors.values()).count(0) == 1
        reached = {0}
        for _ in rows:
            reached |= {word for word, governor in governors.items() if governor in reached}
        assert reached == set(range(len(rows) + 1))


def test_links_are_in_range_and_show_what_extraction_must_handle(sample):
    seen = Counter()
    for english, german, links in aligned_pairs(sample):
        sources, targets = zip(*links, strict=True)
        assert max(sources) < len(english) and max(targets) < len(german)
        assert links == sorted(set(links))
        seen["reordered"] += list(targets) != sorted(targets)
        seen["unaligned source"] += len(set(sources)) < len(english)
        seen["unaligned target"] += len(set(targets)) < len(german)
        seen["one to many"] += len(set(sources)) < len(links)
        seen["many to one"] += len(set(targets)) < len(links)
    assert min(seen.values()) >= 10, seen


@pytest.mark.parametrize(
    ("word", "translations"),
    [
        ("the", {"der", "die", "das", "den", "dem", "im"}),
        ("not", {"nicht", "kein", "keine", "keinen", "keinem", "keiner"}),
        ("children", {"kinder", "kindern"}),
        ("because", {"weil"}),
    ],
)
def test_links_join_translations(sample, word, translations):
    linked = {
        german[j]
        for english, german, links in aligned_pairs(sample)
        for i, j in links
        if english[i] == word
    }
    assert linked and linked <= translations
