"""`split`"""

from helpers import run


def test_held_out_sentences_are_not_trained_on_and_nothing_is_lost(tmp_path):
    pairs = [(f"s{i % 70}", f"t{i}") for i in range(100)]
    for name, column in zip("ab", zip(*pairs, strict=True), strict=True):
        (tmp_path / name).write_text("\n".join(column))
    flags = "--source", tmp_path / "a", "--target", tmp_path / "b", "--out", tmp_path
    run("split", *flags, "--dev", 10, "--test", 20)
    train, dev, test = (
        [(tmp_path / f"{part}.{side}").read_text().split() for side in ("source", "target")]
        for part in ("train", "dev", "test")
    )
    assert (len(dev[0]), len(test[0])) == (10, 20) and not {*dev[0], *test[0]} & {*train[0]}
    assert sorted(p for part in (train, dev, test) for p in zip(*part, strict=True)) == sorted(
        pairs
    )
    assert "too few" in run("split", *flags, "--dev", 41, status=1).stderr
