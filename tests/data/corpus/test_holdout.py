"""`split`"""

import pytest
from helpers import run


def test_held_out_sentences_are_not_trained_on_and_nothing_is_lost(tmp_path):
    pairs = [(f"s{i % 70}", f"t{i}") for i in range(100)]
    for name, column in zip("ab", zip(*pairs, strict=True), strict=True):
        (tmp_path / name).write_text("\n".join(column))
    flags = "--source", tmp_path / "a", "--target", tmp_path / "b", "--out", tmp_path / "o"
    run("split", *flags, "--dev", 10, "--test", 20)
    train, dev, test = (
        [(tmp_path / "o" / f"{part}.{side}").read_text().split() for side in ("source", "target")]
        for part in ("train", "dev", "test")
    )
    assert (len(dev[0]), len(test[0])) == (10, 20) and not {*dev[0], *test[0]} & {*train[0]}
    assert sorted(p for part in (train, dev, test) for p in zip(*part, strict=True)) == sorted(
        pairs
    )
    assert "too few" in run("split", *flags, "--dev", 41, status=1).stderr


def test_no_other_spelling_of_a_held_out_sentence_stays_in_train(tmp_path):
    rows = [f"dog {i}\tHund {i}\nDOG {i}!\tTier {i}\ncat {i}\thund {i} .\n" for i in range(20)]
    (tmp_path / "a").write_text("".join(rows))
    result = run(
        "split", "--corpus", tmp_path / "a", "--dev", 3, "--test", 0, "--out", tmp_path / "o"
    )
    for side in "source", "target":
        train, dev = (
            {
                x.lower().strip("!. ")
                for x in (tmp_path / f"o/{part}.{side}").read_text().splitlines()
            }
            for part in ("train", "dev")
        )
        assert dev and not train & dev
    assert "have a held-out sentence" in result.stderr


def test_any_folder_takes_the_parts_but_no_input_is_replaced(tmp_path, sample):
    (source := tmp_path / "all.en").write_bytes((sample / "dev.en").read_bytes())
    for _ in range(2):
        run("split", "--source", source, "--target", sample / "dev.de", "--out", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    flags = "--source", tmp_path / "train.source", "--target", tmp_path / "train.target"
    assert "input" in run("split", *flags, "--out", tmp_path, status=1).stderr
    assert len(before) == 7 and {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def giza(n, words):
    linked = " ".join(f"{word} ({{ {len(words) - i} }})" for i, word in enumerate(words))
    return f"# Sentence pair ({n})\n{' '.join(words).upper()}\nNULL ({{ }}) {linked}\n"


def naacl(n, words):
    return "".join(f"{n} {i + 1} {len(words) - i} S\n" for i in range(len(words)))


@pytest.mark.parametrize("record", [giza, naacl])
def test_numbered_links_stay_with_their_pairs_through_clean_and_split(tmp_path, record):
    sentences = [[f"w{n}"] * n for n in range(1, 12)]
    texts = {
        "source": [" ".join(words) + "\n" for words in sentences],
        "target": [" ".join(words).upper() + "\n" for words in sentences],
        "align": [record(n, words) for n, words in enumerate(sentences, 1)][::-1],
    }
    for role, lines in texts.items():
        (tmp_path / f"all.{role}").write_text("".join(lines))
    (held := tmp_path / "held").write_text("w2 w2\n")

    def flags(name):
        return [x for role in texts for x in (f"--{role}", tmp_path / f"{name}.{role}")]

    run("clean", *flags("all"), "--held-out", held, "--keep", "all", "--out", tmp_path / "c")
    run("split", *flags("c/kept"), "--dev", 3, "--test", 0, "--out", tmp_path)
    for part, size in ("train", 7), ("dev", 3):
        lines = (tmp_path / f"{part}.source").read_text().splitlines()
        expected = [record(n, line.split()) for n, line in enumerate(lines, 1)]
        assert len(lines) == size and (tmp_path / f"{part}.align").read_text() == "".join(expected)


def test_by_topic_keeps_the_sentences_about_one_thing_together(tmp_path):
    lines = [f"the w{n}a {verb} a w{n}b" for verb in ("sees", "has", "likes") for n in range(20)]
    (tmp_path / "a").write_text("\n".join(lines) + "\n")
    (tmp_path / "b").write_text("\n".join(line.replace("w", "v") for line in lines) + "\n")
    flags = "--source", tmp_path / "a", "--target", tmp_path / "b", "--dev", 30, "--test", 0
    for more, are_apart in ([], False), (["--by-topic"], True):
        run("split", *flags, *more, "--out", tmp_path / "parts")
        train, dev = (
            {line.split()[1] for line in (tmp_path / f"parts/{x}.source").read_text().splitlines()}
            for x in ("train", "dev")
        )
        assert train.isdisjoint(dev) == are_apart
