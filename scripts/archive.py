"""Writes this release's archive in tests/released, with a small sample of every stored format.

tests/test_released_formats.py says what an archive holds. One that exists is never remade.
"""

import json
import re
import shutil
import sys
import tarfile
import tempfile
import zipfile
from contextlib import chdir
from itertools import combinations, product
from pathlib import Path
from unittest import mock

from click.testing import CliRunner
from common import ROOT
from systems import head

from treemt import __version__
from treemt.cli import cli
from treemt.core.storage.output import output_file
from treemt.data.documents.source import Source
from treemt.features.forms import function as forms
from treemt.tools.editing.edits import CONFIRMED, EDITED
from treemt.tools.editing.library import Library
from treemt.tools.editing.segments import read_segments
from treemt.tools.editing.workspace import Workspace
from treemt.training.tuning.checkpoint import Checkpoint, Progress
from treemt.translation.translator import Translator

SAMPLE = ROOT / "treemt" / "sample"
PAIRS, LINES = 60, 8
CONFIG = """\
version = 1

[train]
rounds = 5
classes = 10
neural_least = 0
neural_width = 8
neural_passes = 0.25

[tune]
iterations = 2
nbest = 10
pro_iterations = 2
"""
CORPUS = "--trees train.tree --target train.de --align train.align"
DEV = "--trees input --reference reference"
BUILD = (
    "build --domain old.source=raw.en --domain old.target=raw.de --domain new.source=more.en"
    " --domain new.target=more.de --dictionary dictionary.tsv --parser learn --no-final"
    " --config config.toml --out built"
)
# Commands that read what is stored. What they print must not depend on the processor.
USES = [
    "decode phrase input",
    "decode samt input",
    "decode paper input",
    "decode sparse input",
    "translate built/model new.en",
    "translate built/model new.en --domain new",
    "translate clustered new.en",
    "decode inflecting input",
    "corrections list built/model",
    "terms built/model --kept",
    "translate whole.treemt new.en",
    "corrections list whole.treemt",
    "translate bare.treemt new.en",
    "parse built/dev --model built/parser",
    "align --source built/dev/source --target built/dev/target --protect --model aligner",
    "preorder apply logistic input",
    "roles evaluate roles --trees keyaki",
    "preorder apply my.rules keyaki --roles roles",
    "similar index input",
    "combine apply combination a b c",
    "combine apply second-table a b c --source words --model phrase",
    "compare a b c --reference reference --terrorcat metric",
]


def run(command: str, status: int = 0) -> str:
    result = CliRunner().invoke(cli, command.split(), catch_exceptions=False)
    if result.exit_code != status:
        sys.exit(f"treemt {command}: {result.stderr}")
    return result.stdout


def write(name: str, text: str) -> None:
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def lines_of(path: str | Path) -> list[str]:
    return Path(path).read_text("utf-8").splitlines(keepends=True)


def tree_models() -> None:
    for name, end in ("train.tree", "en.tree"), ("train.de", "de"), ("train.align", "align"):
        head(SAMPLE / f"train.{end}", PAIRS, Path(name))
    for name, end in ("input", "en.tree"), ("reference", "de"), ("words", "en"):
        head(SAMPLE / f"dev.{end}", LINES, Path(name))
    run(f"extract {CORPUS} --out extraction")
    write("rules", run("rules extraction"))
    run("train extraction --config config.toml --out model --jobs 1")
    shutil.copytree("model", "interrupted")
    shutil.copytree("model", "sparse")
    run(f"tune model {DEV} --jobs 1")
    write("decoded", run("decode model input --format jsonl --jobs 1"))
    run(f"tune sparse {DEV} --method pro --word-pairs --jobs 1")
    interrupt_tuning()
    with mock.patch.object(forms, "LEAST_WORDS", 1):  # the sample is too small to get word forms
        run("train extraction --config config.toml --out inflecting --jobs 1")
    run(f"extract {CORPUS} --config paper --out paper.extraction")
    run("train paper.extraction --config paper --out paper --jobs 1")
    for grammar in "phrase", "samt":
        run(f"extract --grammar {grammar} {CORPUS} --out {grammar}.extraction")
        run(f"train {grammar}.extraction --config config.toml --out {grammar} --jobs 1")


def interrupt_tuning() -> None:
    save = Checkpoint.save

    def save_and_stop(checkpoint: Checkpoint, progress: Progress) -> None:
        save(checkpoint, progress)
        if len(progress.scores) == 2:
            raise KeyboardInterrupt

    with mock.patch.object(Checkpoint, "save", save_and_stop):
        run(f"tune interrupted {DEV} --jobs 1", status=130)


def text_models() -> None:
    for language in "en", "de":
        lines = lines_of(SAMPLE / f"raw.{language}")
        write(f"raw.{language}", "".join(lines[:120]))
        write(f"more.{language}", "".join(lines[120:220]))
    write("dictionary.tsv", "widget\tApparat\n")
    write("terms.tsv", "lamp\tLeuchte\n")
    write("fixed.tsv", "We buy the gizmo.\tWir kaufen das Dings.\n")
    own = "We buy the gizmo.\nThe teacher buys the widget.\nThe teacher repairs the lamp.\n"
    write("new.en", own + "".join(lines_of(SAMPLE / "new.en")[:LINES]))
    write("build", BUILD + "\n")
    run(BUILD)
    Path("built/stages.mk").unlink(missing_ok=True)  # it has the path of this Python
    shutil.copytree("built/model", "clustered")
    run("tune clustered --trees built/dev.trees --reference built/dev/target --clusters 2 --jobs 1")
    run("learn built/model --corpus fixed.tsv")
    run("terms built/model --keep terms.tsv")
    run("pack built/model --out whole.treemt --licence CC0-1.0")
    run("pack built/model --out bare.treemt --without-text")
    sides = "--source built/train/source --target built/train/target"
    run(f"align {sides} --protect --save aligner --jobs 1")


def documents() -> None:
    """Stores a translated folder, with one drafted entry and one that a person wrote, and a file of
    the editor's edits."""
    write("en/app.json", '{"draft": "The teacher repairs the lamp.", "own": "We buy the book."}\n')
    write("de/app.json", '{"own": "Von einem Menschen."}\n')
    run("translate built/model --document en --out de --jobs 1")
    write("notes.txt", "We buy the book.\n\nThe child sleeps.\n\nThe teacher waits.\n")
    source = Source(Path("notes.txt").read_bytes(), "notes.txt", None, "de", "en")
    stored = Library(Path("uploads")).give(Path("notes.txt"), source, None)
    reader = Translator.open("built/model").processor.reader
    work = Workspace(stored.edits, *read_segments(source, stored.header.document_format, reader))
    work.save({0: ("Wir kaufen das Buch.", CONFIRMED), 1: ("Das Kind schl", EDITED)})


def syntax_tools() -> None:
    run(f"preorder train {CORPUS} --out order --jobs 1")
    write("reordered", run("preorder apply order input --jobs 1"))
    run(f"preorder train {CORPUS} --learner logistic --out logistic --jobs 1")
    run("similar train.tree --save index")
    write("my.rules", run("preorder rules ja-en"))
    subjects = [f"(PP (NP (N {x})) (P が)) (NP-SBJ *が*)" for x in ("先生", "学生", "医者")]
    objects = [f"(PP (NP (N {x})) (P を)) (NP-OB1 *を*)" for x in ("パン", "本", "魚", "花")]
    clauses = product([*subjects, "(NP-SBJ *speaker*)"], objects, ("買っ", "見", "作っ"))
    trees = (f"(ROOT (IP-MAT {a} {b} (VB {verb}) (AXD た) (PU 。)))\n" for a, b, verb in clauses)
    write("keyaki", "".join(trees))
    run("roles train --trees keyaki --out roles --jobs 1")


def evaluation_tools() -> None:
    """Stores two system combinations and a learned metric. The outputs of the three systems are
    the reference with every seventh, fifth or third word dropped."""
    for name, step in ("a", 7), ("b", 5), ("c", 3):
        rows = (line.split() for line in lines_of("reference"))
        kept = ([word for n, word in enumerate(row, 1) if n % step] for row in rows)
        write(name, "".join(" ".join(row) + "\n" for row in kept))
    train = "combine train a b c --reference reference --jobs 1"
    run(f"{train} --method network --own-lm --out combination")
    model = "--source words --model phrase --extraction phrase.extraction"
    run(f"{train} --method phrase-table {model} --out second-table")
    votes = (f"{a},{b},1,{n + 1}\n" for a, b in combinations("abc", 2) for n in range(LINES))
    write("votes.csv", "system1,system2,preference,segment\n" + "".join(votes))
    run("compare a b c --reference reference --judgements votes.csv --variant pos --learn metric")


def missing_kinds() -> set[str]:
    """The kinds of stored folder or file that the source defines, and that are not here."""
    source = "".join(path.read_text("utf-8") for path in (ROOT / "treemt").rglob("*.py"))
    kinds = re.findall(r'^(?:FILE, )?KIND, VERSION.* = (?:"\S+\.json", )?"([^"]+)"', source, re.M)
    stored = b"".join(path.read_bytes() for path in Path().rglob("*") if path.is_file())
    stored += zipfile.Path("whole.treemt", "card.json").read_bytes()
    return {kind for kind in kinds if f'"kind": "{kind}"'.encode() not in stored}


def without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def main() -> None:
    archive = ROOT / "tests" / "released" / f"{__version__}.tar.xz"
    if archive.exists():
        sys.exit(f"{archive} exists, and is never remade. Raise the version for a new release.")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write("config.toml", CONFIG)
        for part in tree_models, text_models, documents, syntax_tools, evaluation_tools:
            part()
        write("uses.json", json.dumps({use: run(use) for use in USES}, indent=1))
        if missing := missing_kinds():
            sys.exit(f"The archive would lack these formats: {', '.join(sorted(missing))}.")
        with (
            output_file(archive, compress=False) as file,
            tarfile.open(fileobj=file, mode="w:xz", preset=9) as out,
        ):
            for path in sorted(Path().iterdir()):
                out.add(path, filter=without_owner)


if __name__ == "__main__":
    main()
