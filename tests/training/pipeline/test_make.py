"""The Makefile of `treemt init`."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, run, spacy_model


def make(project, *arguments, status=0):
    """The stages that ran, and all that was printed."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    done = subprocess.run(
        ["make", "-C", project, "JOBS=1", *arguments], capture_output=True, env=environment
    )
    output = (done.stdout + done.stderr).decode()
    assert done.returncode == status, output
    return re.findall(r"^stage .*?: treemt (\w+)", output, re.MULTILINE), output


@pytest.mark.slow
def test_make_runs_the_stages_whatever_marks_the_paths_have(project):
    (project / "sample").rename(project / "Anna's #$ample; 100%")
    variables, work = (
        ("SAMPLE=Anna's #$$ample; 100%", "WORK=my work: #1 (new)"),
        "my work: #1 (new)",
    )
    assert make(project, f"{work}/extraction/manifest.json", *variables)[0][-1] == "extract"
    stages, output = make(project, "pipeline", *variables)
    assert stages == ["train", "tune", "decode", "score"]
    assert "BLEU" in output and output.count("\n  reference  ") == 3
    assert re.search(r"^train +[\d.]+ s +\d+ MB$", output, re.MULTILINE)
    flags = "--sample", "Anna's #$ample; 100%", "--config", "config.toml", "--out", work
    assert ": treemt " not in run("build", *flags).stderr
    assert "another WORK" in make(project, variables[0], "WORK=100%", status=2)[1]


def test_multi30k_reads_a_local_folder(project):
    data = [f"work/multi30k/data/{name}" for name in ("train.en", "dev.de", "test.en")]
    shutil.copytree(project / "sample", project / "copy")
    (project / "copy" / "dev.de").rename(project / "copy" / "val.lc.norm.tok.de")
    make(project, "MULTI30K=copy", *data)
    assert [len((project / name).read_bytes().splitlines()) for name in data] == [400, 40, 20]


def test_a_missing_file_or_side_is_named(project):
    assert "no file none.de" in make(project, "SOURCE=Makefile", "TARGET=none.de", status=2)[1]
    assert "give SOURCE (or TREES) and TARGET" in make(project, "SOURCE=Makefile", status=2)[1]
    assert "ui.CORPUS" in make(project, "pipeline", "DOMAINS=ui", status=2)[1]


def test_init_replaces_nothing(project):
    config = (project / "config.toml").read_text()
    assert "would be replaced" in run("init", project, status=1).stderr
    assert (project / "config.toml").read_text() == config


@pytest.mark.slow
def test_the_makefile_of_the_first_release_still_runs(project):
    shutil.copy(ROOT / "tests/training/pipeline/Makefile-0.1.0", project / "Makefile")
    files = "SOURCE=sample/train.en", "TARGET=sample/train.de", f"PARSER={spacy_model()}"
    output = make(project, "pipeline", f"TREEMT={sys.executable} -m treemt", *files)[1]
    assert float(re.search(r"^BLEU +(\S+)", output, re.MULTILINE)[1]) > 30


@pytest.mark.parametrize(
    ("variables", "said", "command"),
    [
        (["SOURCE=sample/raw.en"], "spaCy's en_core_web_sm", "--model en_core_web_sm"),
        (["SOURCE=sample/raw.en", "PARSER=learn"], "learned from the corpus", "parser train"),
        (["SOURCE=sample/raw.de", "SOURCE_LANGUAGE=en"], "no installed one", "parser train"),
        (["SOURCE=sample/raw.en", "TREEBANK=sample/dev.en.tree"], "treebank", "dev.en.tree --like"),
    ],
)
def test_the_choice_of_parser_is_said(project, variables, said, command):
    spacy_model()
    assert said in run("plan", *variables, "TARGET=sample/train.de").stderr
    assert command in (project / "work/stages.mk").read_text()
