"""`split`"""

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


def test_only_a_folder_of_split_s_own_is_replaced(tmp_path, sample):
    out = tmp_path / "parts"
    flags = "--source", sample / "dev.en", "--target", sample / "dev.de", "--out", out
    out.mkdir()
    (out / "train.source").write_text("mine")
    assert "will not be replaced" in run("split", *flags, status=1).stderr
    (tmp_path / "flags").mkdir()
    (tmp_path / "flags/split").touch()  # so the pipeline of 0.1.0 wrote it
    run("split", *flags)
    (tmp_path / "flags/split").unlink()
    run("split", *flags, "--test", 0)
    assert not (out / "test.source").exists()
