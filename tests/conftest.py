import os
import shutil
import signal
import subprocess
import sys
import textwrap
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import corpus_flags, run, text_flags
from hypothesis import HealthCheck, settings

import treemt

# For a longer search with new examples on each run: pytest --hypothesis-profile thorough
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=50,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), derandomize=False, max_examples=2000
)
settings.load_profile("quick")

# A shell starts a background job with SIGINT ignored, which the tests' processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def corpora() -> Path:
    """The folder of real corpora, which are not part of the repository."""
    if not os.environ.get("TREEMT_CORPORA"):
        pytest.skip("needs real corpora: set TREEMT_CORPORA to their folder")
    folder = Path(os.environ["TREEMT_CORPORA"]).resolve()
    if not folder.is_dir():
        pytest.fail(f"TREEMT_CORPORA is {folder}, which is not a folder")
    return folder


@pytest.fixture(scope="session")
def sample() -> Path:
    """The folder of the sample corpus."""
    return Path(treemt.__file__).parent / "sample"


@pytest.fixture(scope="session")
def sample_extraction(sample, tmp_path_factory) -> Path:
    out = tmp_path_factory.mktemp("sample") / "extraction"
    run("extract", *corpus_flags(sample), "--out", out)
    return out


@pytest.fixture(scope="session")
def sample_model(sample_extraction) -> Path:
    """Shared by many tests: copy it before changing it."""
    out = sample_extraction.with_name("model")
    run("train", sample_extraction, "--out", out)
    return out


@pytest.fixture(scope="session")
def sample_parsers(sample, tmp_path_factory) -> dict[str, Path]:
    """One learned from each kind of data."""
    out = tmp_path_factory.mktemp("parsers")
    for name, flags in {
        "brackets": ["--trees", sample / "train.en.tree"],
        "dependencies": ["--trees", sample / "train.en.conllu"],
        "links": text_flags(sample),
    }.items():
        run("parser", "train", *flags, "--out", out / name)
    return {path.name: path for path in out.iterdir()}


@pytest.fixture
def start_python(tmp_path_factory):
    """Starts a script with pipes on its streams, and kills it when the test ends."""
    with ExitStack() as stack:

        def start(script, *arguments, **options):
            file = tmp_path_factory.mktemp("script") / "script.py"
            file.write_text(textwrap.dedent(script), encoding="utf-8")
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            command = [sys.executable, file, *arguments]
            process = stack.enter_context(subprocess.Popen(command, **pipes | options))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture(scope="session")
def text_model(sample, sample_parsers, tmp_path_factory) -> Path:
    """Of the sample's raw text, with its parser. Copy it before changing it."""
    out, parser = tmp_path_factory.mktemp("text"), sample_parsers["links"]
    run("prepare", "--source", sample / "raw.en", "--target", sample / "raw.de", "--out", out / "p")
    target = "--target", out / "p/target"
    run("align", "--source", out / "p/source", *target, "--protect", "--out", out / "links")
    run("parse", out / "p", "--model", parser, "--out", out / "trees")
    files = "--trees", out / "trees", *target, "--align", out / "links"
    run("extract", *files, "--protect", "--out", out / "extraction")
    flags = "--prepared", out / "p", "--parser", parser, "--out", out / "model"
    run("train", out / "extraction", *flags)
    return out / "model"


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)):
        pytest.skip("needs chromium or google-chrome on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
