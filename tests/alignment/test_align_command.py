"""`align`, with the real eflomal."""

from helpers import run


def test_eflomal_finds_most_links_of_the_sample(sample):
    files = "--trees", sample / "train.en.tree", "--target", sample / "train.de"
    lines = run("align", *files).stdout, (sample / "train.align").read_text()
    found, true = (
        {(n, link) for n, line in enumerate(text.splitlines()) for link in line.split()}
        for text in lines
    )
    assert len(lines[0].splitlines()) == 400
    assert len(found & true) > 0.7 * max(len(found), len(true))


def test_an_empty_side_keeps_its_line_of_links(tmp_path):
    (tmp_path / "a").write_text("a b\n\na\nb\n" * 5)
    (tmp_path / "b").write_text("x y\nx\n\ny\n" * 5)
    lines = run("align", "--source", tmp_path / "a", "--target", tmp_path / "b").stdout.splitlines()
    assert len(lines) == 20 and lines[1::4] == lines[2::4] == [""] * 5
