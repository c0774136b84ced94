"""`align`, with the real eflomal."""

import os
import sys

import pytest
from helpers import MAIN, run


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


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize("room", [100, 12_000], ids=["for the text", "for the links"])
@pytest.mark.parametrize("killed", [True, False], ids=["writes kill", "writes fail"])
def test_a_full_tmpdir_is_an_error(start_python, tmp_path, room, killed):
    script = f"""
        import functools, resource, subprocess
        resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
        subprocess.Popen = functools.partial(subprocess.Popen, restore_signals={killed})
        {MAIN}
    """
    (tmp_path / "text").write_text("a b c d e f g h\n" * 500)  # 9 kB as numbers; 16 kB of links
    flags = "--source", tmp_path / "text", "--target", tmp_path / "text", "--jobs", "1"
    process = start_python(script, "align", *flags, env=os.environ | {"TMPDIR": str(tmp_path)})
    output, errors = process.communicate()
    assert (process.returncode, output) == (1, b"") and b"Traceback" not in errors
    assert f"{tmp_path}: there is no room" in errors.decode() and b"set TMPDIR" in errors
