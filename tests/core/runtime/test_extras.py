"""Optional packages."""

import sys

import pytest
from helpers import run


@pytest.mark.parametrize(("module", "command"), [("spacy", "parse"), ("eflomal", "align")])
def test_a_missing_extra_gets_its_install_command(sample, monkeypatch, module, command):
    monkeypatch.setitem(sys.modules, module, None)
    flags = {
        "parse": ["--model", "any"],
        "align": [
            "--source",
            sample / "dev.en",
            "--target",
            sample / "dev.de",
            "--aligner",
            module,
        ],
    }
    message = run(command, *flags[command], stdin="a", status=1).stderr
    assert f"{sys.executable} -m pip install" in message and f"'{module}>=" in message
