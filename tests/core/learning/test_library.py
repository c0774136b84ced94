from helpers import run

from treemt.cli import train
from treemt.core.learning import library


def test_train_says_at_once_that_openmp_is_missing(sample_extraction, tmp_path, monkeypatch):
    def fail(name):
        raise OSError("libgomp.so.1: cannot open shared object file")

    monkeypatch.setattr(library, "import_module", fail)
    monkeypatch.setattr(train, "train_model", None)
    errors = run("train", sample_extraction, "--out", tmp_path / "m", status=1).stderr
    assert "libgomp.so.1" in errors and "It needs an OpenMP runtime. Install" in errors
