"""Runs `make pipeline` from text to score, and compares kinds of tree and of aligner.

CORPORA has a folder for each corpus, with SPLIT.LANGUAGE or SPLIT.LANGUAGE.xz. A run that is done
already, in --work, is not repeated.
"""

import json
import re
import shlex
import shutil
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path

import click
from common import ROOT, TREEMT, measure, plain_or_compressed, table, treemt

from treemt.core.storage.output import output_file
from treemt.data.formats.lines import read_lines

# Folders, source and target
CORPORA = {
    "en-de": (["en-de"], "en", "de"),
    "en-ja": (["en-ja"], "en", "ja"),
    "en-sw": (["mafand-en-sw"], "en", "sw"),
    "sw-en": (["mafand-en-sw"], "sw", "en"),
    "fr-wo": (["mafand-fr-wo"], "fr", "wo"),
    "wo-fr": (["mafand-fr-wo"], "wo", "fr"),
    "GNOME": (["gnome-help-en-de", "gnome-ui-en-de"], "en", "de"),
    "Koran": (["koran-de-en"], "de", "en"),
    "de-dsb": (["sorbian-de-dsb"], "de", "dsb"),
    **{f"es-{x}": ([f"americas-es-{x}"], "es", x) for x in ("aym", "bzd", "cni", "nah")},
    "GNOME ui": (["gnome-ui-en-de"], "en", "de"),
    "GNOME help": (["gnome-help-en-de"], "en", "de"),
    "Koran en-de": (["koran-de-en"], "en", "de"),
    "GNOME ui+Koran": (["gnome-ui-en-de", "koran-de-en"], "en", "de"),
    "GNOME+Koran": (["gnome-ui-en-de", "gnome-help-en-de", "koran-de-en"], "en", "de"),
    "en-sw/10": (["mafand-en-sw"], "en", "sw"),
    "KFTT": (["kftt"], "en", "ja"),
    "KFTT/10": (["kftt"], "en", "ja"),
}
LEARN = "PARSER=learn"
SPLITS = {"": "train", "DEV_": "dev", "TEST_": "test"}  # by the prefix of their variables


@dataclass(frozen=True)
class Run:
    bleu: float
    chrf: float
    seconds: float
    megabytes: float
    work: str


@dataclass(frozen=True)
class Pipelines:
    corpora: Path
    treebanks: Path
    work: Path
    spacy: str

    def text(self, corpus: str, split: str, side: int) -> Path:
        folders, *languages = CORPORA[corpus]
        name = f"{split}.{languages[side]}"
        path = self.work / "text" / _folder(corpus) / name
        if not path.exists():
            files = (plain_or_compressed(self.corpora / folder / name) for folder in folders)
            lines = (line.encode() + b"\n" for file in files for line in read_lines(file))
            path.parent.mkdir(parents=True, exist_ok=True)
            step = int(corpus.partition("/")[2] or 1) if split == "train" else 1
            with output_file(path) as out:  # not held whole, or children would seem as large
                out.writelines(islice(lines, step - 1, None, step))
        return path

    def files(self, corpus: str) -> dict[str, Path]:
        """Both sides of a corpus's train, dev and test sets, keyed by their make variables."""
        return {
            prefix + role: self.text(corpus, split, side)
            for prefix, split in SPLITS.items()
            for side, role in enumerate(("SOURCE", "TARGET"))
        }

    def flags(self, corpus: str) -> list[str]:
        """The flags that give `treemt build` a corpus's train, dev and test sets."""
        files = self.files(corpus).items()
        return [f"--{name.lower().replace('_', '-')}={path}" for name, path in files]

    def run(self, corpus: str, name: str, *variables: str) -> Run:
        work = self.work / f"{_folder(corpus)}-{name}"
        if (done := work / "run.json").exists():
            return Run(**json.loads(done.read_text()))
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir(parents=True)
        files = [f"{variable}={path}" for variable, path in self.files(corpus).items()]
        rules = ROOT / "treemt/training/pipeline/pipeline.mk"
        command = ["make", "-C", ROOT, "-f", rules, "pipeline", f"TREEMT={shlex.join(TREEMT)}"]
        usage = measure([*command, f"WORK={work}", *files, *variables], work / "make")
        output = work / "test.out"
        flags = "--reference", self.text(corpus, "test", 1), "--tokenize", "auto", "--json"
        bleu, chrf, _ = (found["score"] for found in json.loads(treemt("score", output, *flags)))
        found = Run(bleu, chrf, usage.seconds, usage.megabytes, str(work))
        done.write_text(json.dumps(asdict(found)))
        return found

    def lean(self) -> str:
        """Without what is slow to train, but with the whole search."""
        if not (config := self.work / "lean.toml").exists():  # make goes by its time
            config.write_text("[train]\npool_links=false\nneural_passes=0\n")
        return f"CONFIG={config}"

    def right_branching(self) -> str:
        """A parser that has seen nothing else."""
        trees, parser = self.work / "right.tree", self.work / "right"
        lines = ("(X (W w) " * n + "(W w)" + ")" * n + "\n" for n in [*range(1, 30)] * 10)
        trees.write_text("".join(lines))
        treemt("parser", "train", "--trees", trees, "--out", parser)
        return f"PARSER={parser}"

    def trees(self) -> str:
        others = {
            "en-sw": ("spaCy", f"PARSER={self.spacy}"),
            "sw-en": ("right-branching", self.right_branching()),
            "fr-wo": ("fr_sequoia", f"TREEBANK={self.treebanks}/ud/fr_sequoia/train.conllu.gz"),
            "wo-fr": ("wo_wtb", f"TREEBANK={self.treebanks}/ud/wo_wtb/train.conllu.gz"),
        }
        rows = []
        for corpus in "en-de", "en-ja", *others:
            rows.append([corpus, _scores(self.run(corpus, "learn", LEARN)), ""])
            if other := others.get(corpus):
                rows[-1][-1] = f"{_scores(self.run(corpus, *other))} ({other[0]})"
        return table(["BLEU / chrF", "`PARSER=learn`", "Other trees"], rows)

    def aligners(self) -> str:
        rows = []
        for corpus in "en-de", "en-ja", "en-sw", "fr-wo", "GNOME", "Koran", "KFTT/10":
            runs = (
                self.run(corpus, "learn", LEARN),
                self.run(corpus, "eflomal", LEARN, "ALIGNER=eflomal"),
            )
            rows.append([corpus, *map(_scores, runs)])
        folder = self.corpora / "hansards"
        sides = "--source", folder / "test.en", "--target", folder / "test.fr"
        outputs = (treemt("align", *sides, "--aligner", name) for name in ("treemt", "eflomal"))
        errors = [f"{error_rate(links, folder / 'test.gold'):.1%}" for links in outputs]
        return table(["Corpus", "treemt", "eflomal"], [*rows, ["Hansards, error rate", *errors]])


def _folder(corpus: str) -> str:
    return re.sub("[/ +]", "-", corpus)


def error_rate(lines: str, gold: Path) -> float:
    """Och and Ney's, against sure links (3-1) and possible ones (3p1) that count from 1."""
    hits = size = 0
    for line, truth in zip(lines.splitlines(), read_lines(str(gold)), strict=True):
        found = {(int(i) + 1, int(j) + 1) for i, j in re.findall(r"(\d+)-(\d+)", line)}
        sure, possible = (
            {(int(i), int(j)) for i, j in re.findall(rf"(\d+)[{marks}](\d+)", truth)}
            for marks in ("-", "-p")
        )
        hits, size = hits + len(found & sure) + len(found & possible), size + len(found) + len(sure)
    return 1 - hits / size


def _scores(run: Run) -> str:
    return f"{run.bleu:.1f} / {run.chrf:.1f}"


PARTS = ("trees", "aligners")


@click.command(help=__doc__)
@click.argument("corpora", type=Path)
@click.argument("treebanks", type=Path)
@click.option("--work", type=Path, default=ROOT / "work" / "pipelines", help="For what it makes.")
@click.option("--spacy", default="en_core_web_sm", help="The English model.")
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True, default=list(PARTS))
def main(corpora: Path, treebanks: Path, work: Path, spacy: str, parts: list[str]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    pipelines = Pipelines(corpora, treebanks.resolve(), work.resolve(), spacy)
    for part in parts:
        click.echo(getattr(pipelines, part)())


if __name__ == "__main__":
    main()
