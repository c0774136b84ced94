import bz2
import errno
import gzip
import lzma
import os
import sys
from pathlib import Path

import pytest

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage import output
from treemt.core.storage.folder import open_folder, write_bytes, write_manifest
from treemt.core.storage.output import output_file, output_folder

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and signals")


def fill(folder, content, kind="model"):
    write_manifest(folder, kind, 1, {}, [write_bytes(folder / "data", content)])


def save(path, content, kind="model"):
    with output_folder(path, kind) as folder:
        fill(folder, content, kind)


def load(path):
    return open_folder(path, "model", 1).read_bytes("data")


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(params=["exchange", "two renames"])
def either_swap(request, monkeypatch):
    if request.param == "two renames":
        monkeypatch.setattr(output, "exchange", lambda first, second: False)


@pytest.mark.parametrize(
    ("name", "decompress"),
    [("a", bytes), ("a.gz", gzip.decompress), ("a.bz2", bz2.decompress), ("a.xz", lzma.decompress)],
)
def test_file_appears_only_when_complete(tmp_path, name, decompress):
    path = tmp_path / "new" / name
    with output_file(path) as stream:
        stream.write(b"text\n")
        assert not path.exists()
    assert decompress(path.read_bytes()) == b"text\n"
    assert os.listdir(path.parent) == [name]


def test_dash_is_standard_output(capfdbinary):
    with output_file("-") as stream:
        stream.write(b"text\n")
    assert capfdbinary.readouterr().out == b"text\n"


@posix_only
def test_pipe_is_written_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with output_file(tmp_path / "pipe") as stream:
            stream.write(b"text")
        assert reader.read() == b"text"
    assert (tmp_path / "pipe").is_fifo()


@posix_only
def test_links_and_permissions_survive(tmp_path):
    save(tmp_path / "model", b"old")
    (tmp_path / "model").chmod(0o700)
    (tmp_path / "latest").symlink_to("model")
    save(tmp_path / "latest", b"new")
    assert (tmp_path / "latest").is_symlink()
    assert load(tmp_path / "model") == b"new"
    assert (tmp_path / "model").stat().st_mode & 0o777 == 0o700


@pytest.mark.usefixtures("either_swap")
def test_folder_replaces_an_empty_one_then_its_own_kind(tmp_path):
    path = tmp_path / "model"
    path.mkdir()
    save(path, b"old")
    for name in "weights.toml", "tuning.log", ".weights.toml.treemt-new", ".DS_Store":
        (path / name).touch()
    with output_folder(path, "model") as folder:
        fill(folder, b"new")
        assert load(path) == b"old"
    assert load(path) == b"new"
    assert sorted(os.listdir(path)) == ["data", "manifest.json"]
    assert os.listdir(tmp_path) == ["model"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("file", "is a file"),
        ("file/below", "part of that path is a file"),
        ("papers", "not a treemt model"),
        ("site", "not a treemt model"),
        ("extraction", "holds an extraction, not a model"),
        ("annotated", r"did not write \(notes.txt\)"),
        ("empty", "current folder"),
    ],
)
def test_what_is_not_ours_is_refused_up_front(tmp_path, monkeypatch, name, message):
    save(tmp_path / "extraction", b"", "extraction")
    save(tmp_path / "annotated", b"")
    for file in "file", "papers/thesis.tex", "site/manifest.json", "annotated/notes.txt":
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text("{}")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    before = snapshot(tmp_path)
    with pytest.raises(TreemtError, match=message), output_folder(tmp_path / name, "model"):
        pytest.fail("the work began")
    assert snapshot(tmp_path) == before


def test_file_never_replaces_a_folder(tmp_path):
    with pytest.raises(TreemtError, match="is a folder"), output_file(tmp_path):
        pytest.fail("the work began")


def test_file_added_during_the_run_is_kept(tmp_path):
    path = tmp_path / "model"
    save(path, b"old")
    with pytest.raises(TreemtError, match="notes.txt"), output_folder(path, "model") as folder:
        fill(folder, b"new")
        (path / "notes.txt").touch()
    assert (path / "notes.txt").exists() and load(path) == b"old"


@pytest.mark.parametrize("parent", [".", "not/yet"])
@pytest.mark.parametrize(
    ("failure", "reported"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), TreemtError)],
)
def test_failure_changes_nothing(tmp_path, parent, failure, reported):
    save(tmp_path / "model", b"old")
    (tmp_path / "file").write_bytes(b"old")
    before = snapshot(tmp_path)
    with pytest.raises(reported), output_folder(tmp_path / parent / "model", "model") as folder:
        fill(folder, b"new")
        raise failure
    with pytest.raises(reported), output_file(tmp_path / parent / "file") as stream:
        stream.write(b"new")
        raise failure
    assert snapshot(tmp_path) == before


@posix_only
def test_write_past_the_room_on_disk(tmp_path, start_python):
    save(tmp_path / "model", b"old")
    before = snapshot(tmp_path)
    script = """
        import resource, sys
        from treemt.core.storage.output import output_folder
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        with output_folder(sys.argv[1], "model") as folder:
            (folder / "data").write_bytes(bytes(2000))
    """
    _, errors = start_python(script, tmp_path / "model").communicate(timeout=60)
    assert b"TreemtError: There is no room to write" in errors
    assert snapshot(tmp_path) == before


def test_lock_excludes_a_second_run_and_dies_with_the_first(tmp_path, start_python):
    path = tmp_path / "model"
    save(path, b"old")
    script = """
        import sys
        from treemt.core.storage.output import output_folder
        with output_folder(sys.argv[1], "model") as folder:
            (folder / "half").touch()
            print(folder, flush=True)
            input()
    """
    first = start_python(script, path)
    half = Path(first.stdout.readline().decode().strip()) / "half"
    with pytest.raises(TreemtError, match="Another treemt run"):
        save(path, b"second")
    assert half.exists()
    first.kill()
    first.wait()
    assert load(path) == b"old"
    save(path, b"new")
    assert sorted(os.listdir(path)) == ["data", "manifest.json"]
    assert os.listdir(tmp_path) == ["model"]


def test_lock_also_holds_within_a_process(tmp_path):
    with output_file(tmp_path / "file") as stream:
        with pytest.raises(TreemtError, match="Another treemt run"), output_file(tmp_path / "file"):
            pass
        stream.write(b"first")
    assert (tmp_path / "file").read_bytes() == b"first"


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.usefixtures("either_swap")
def test_death_before_any_file_operation_leaves_a_whole_model(tmp_path):
    def dies_at(step):
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
        countdown = iter(range(step))

        def audit(event, _):
            if event.startswith(("open", "os.")) and next(countdown, None) is None:
                os._exit(9)

        try:
            sys.addaudithook(audit)
            save(path, b"new")
        finally:
            os._exit(0)

    path = tmp_path / "model"
    save(path, b"old")
    survivors = []
    while dies_at(len(survivors)):
        survivors.append(load(path))
        save(path, b"old")
        assert os.listdir(tmp_path) == ["model"]
    assert set(survivors) == {b"old", b"new"}
    assert survivors == sorted(survivors, reverse=True)
