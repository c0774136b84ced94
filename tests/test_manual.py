"""The manual is of today's code. `make docs` checks its links."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

from treemt.features.registry import default_weights

DOCS = ROOT / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_the_reference_is_what_the_code_gives(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from reference import parts

    for name, part, text in parts():
        assert f"<!-- {part} -->\n\n{text}\n\n<!-- end -->" in page(f"reference/{name}"), (
            "make docs"
        )


def test_every_weight_is_explained():
    assert {*default_weights()} <= {*re.findall(r"`(\w+)`", page("reference/settings.md"))}


def test_only_two_pages_name_an_older_release():
    naming = {x.name for x in DOCS.rglob("*.md") if re.search(r"\b0\.[12]\.0\b", page(x))}
    assert naming <= {"stored-formats.md", "upgrading.md"} and naming


def test_the_links_of_the_readme_resolve():
    links = re.findall(r"\]\((docs/[^)#]+)", page("../README.md"))
    assert links and all((ROOT / link).is_file() for link in links)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("first-translation", ["repariert **die Lampe**.", "Der Lehrer repariert die Leuchte."]),
        ("with-trees", ["The corpus is ready", " ||| x1 x0 ||| ", "BLEU"]),
    ],
)
@pytest.mark.slow
def test_a_tutorial_runs_on_the_sample(tmp_path, name, printed):
    text = page(f"start/{name}.md").partition("## With a real corpus")[0]
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"env": os.environ | {"PATH": path}, "capture_output": True, "encoding": "utf-8"}
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, **options)
    assert done.returncode == 0, done.stderr
    assert all(words in done.stdout for words in printed), done.stdout
