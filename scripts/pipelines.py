"""Runs `make pipeline` from text to score, and rewrites the tables of those runs in the docs.

CORPORA has a folder for each corpus, with SPLIT.LANGUAGE or SPLIT.LANGUAGE.xz. A run that is done
already, in --work, is not repeated.
"""

import json
import re
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path

import click
from common import ROOT, TREEMT, hardware, measure, publish, table, treemt, typical

from treemt.core.storage.output import output_file
from treemt.data.formats.lines import read_lines
from treemt.data.text.segmenters import segmenter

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
    ratios: list[float]  # of length, after tuning's first iteration
    work: str


@dataclass(frozen=True)
class Pipelines:
    corpora: Path
    treebanks: Path
    work: Path
    spacy: str
    release: Path | None

    def text(self, corpus: str, split: str, side: int) -> Path:
        folders, *languages = CORPORA[corpus]
        name = f"{split}.{languages[side]}"
        path = self.work / "text" / _folder(corpus) / name
        if not path.exists():
            found = [self.corpora / folder / name for folder in folders]
            files = (file if file.exists() else f"{file}.xz" for file in found)
            lines = (line.encode() + b"\n" for file in files for line in read_lines(str(file)))
            path.parent.mkdir(parents=True, exist_ok=True)
            step = int(corpus.partition("/")[2] or 1) if split == "train" else 1
            with output_file(path) as out:  # not held whole: see _records
                out.writelines(islice(lines, step - 1, None, step))
        return path

    def run(self, corpus: str, name: str, *variables: str, checkout: Path = ROOT) -> Run:
        work = self.work / f"{_folder(corpus)}-{name}"
        if (done := work / "run.json").exists():
            return Run(**json.loads(done.read_text()))
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir(parents=True)
        files = [
            f"{prefix}{role}={self.text(corpus, split, side)}"
            for prefix, split in SPLITS.items()
            for side, role in enumerate(("SOURCE", "TARGET"))
        ]
        rules = next(checkout.glob("treemt/**/pipeline.mk"))
        command = ["make", "-C", checkout, "-f", rules, "pipeline", f"TREEMT={shlex.join(TREEMT)}"]
        usage = measure([*command, f"WORK={work}", *files, *variables], work / "make")
        output, source = work / "test.out", self.text(corpus, "test", 0)
        if checkout != ROOT:  # whose pipeline stops at tokens
            translate = [*_treemt_in(checkout), "translate", work / "model", source]
            measure(translate, output := work / "test.plain")
            if CORPORA[corpus][2] == "ja":
                joined = re.sub(r"(?<![!-~]) | (?![!-~])", "", output.read_text("utf-8"))
                output.write_text(joined, "utf-8")
        flags = "--reference", self.text(corpus, "test", 1), "--tokenize", "auto", "--json"
        bleu, chrf, _ = (found["score"] for found in json.loads(treemt("score", output, *flags)))
        ratios = re.findall(r"length ratio (\S+)", (work / "make.log").read_text())[1:]
        found = Run(bleu, chrf, usage.seconds, usage.megabytes, [*map(float, ratios)], str(work))
        done.write_text(json.dumps(asdict(found)))
        return found

    def kftt(self) -> Run:
        return self.run("KFTT", "spaCy", f"PARSER={self.spacy}", self.lean())

    def lean(self) -> str:
        """Without what is slow to train, but with the whole search."""
        if not (config := self.work / "lean.toml").exists():  # make goes by its time
            config.write_text("[train]\npool_links=false\nneural_passes=0\n")
        return f"CONFIG={config}"

    def kftt_before(self, release: Path) -> Run:
        """0.1.0 cannot segment Japanese, and needs 17 GB to count every pair."""
        (config := self.work / "17.toml").write_text("version = 1\n[train]\nmemory = 17.0\n")
        variables, cut = [f"PARSER={self.spacy}", f"CONFIG={config}"], segmenter("fugashi", {})
        for prefix, split in SPLITS.items():
            lines = (line.split() for line in read_lines(str(self.text("KFTT", split, 1))))
            text = "".join(" ".join(w for run in runs for w in cut(run)) + "\n" for runs in lines)
            (path := self.work / f"{split}.segmented.ja").write_text(text, "utf-8")
            variables.append(f"{prefix}TARGET={path}")
        return self.run("KFTT", "0.1.0", *variables, checkout=release)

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

    def whole(self) -> str:
        spacy = f"PARSER={self.spacy}"
        runs = {
            "en-sw, `PARSER=learn`": self.run("en-sw", "learn", LEARN),
            "en-sw, `PARSER=learn`, lean": self.run("en-sw", "learn-lean", LEARN, self.lean()),
            "en-sw, spaCy, lean": self.run("en-sw", "spaCy-lean", spacy, self.lean()),
        }
        if self.release:
            runs["en-sw, release 0.1.0"] = self.run("en-sw", "0.1.0", spacy, checkout=self.release)
        runs["KFTT, spaCy and its student, lean"] = self.kftt()
        if self.release:
            runs["KFTT, release 0.1.0 with `--memory 17`"] = self.kftt_before(self.release)
        rows = [
            [name, f"{run.bleu:.1f}", f"{run.seconds:,.0f} s", f"{run.megabytes:,.0f} MB"]
            + [_size(Path(run.work, "model"))]
            + [f"{min(run.ratios):.2f} to {max(run.ratios):.2f}"]
            for name, run in runs.items()
        ]
        header = ["Run", "BLEU", "Time", "All processes", "Model", "Length ratio in tuning"]
        return f"{table(header, rows)}\n\nMeasured on {hardware()}."

    def growth(self) -> str:
        """Every word of a copy is new, which is the worst that a corpus can do."""
        rows, work, made = [], self.work / "growth", Path(self.kftt().work)
        work.mkdir(exist_ok=True)
        files = {  # with what ends a record, and the ends of words
            "trees": ("train.trees", "\n\n", r"(?m)^\d+\t[^\t]+"),
            "target": ("train/target", "\n", r"[^ \n]+"),
            "align": ("train.align", "\n", ""),
        }
        for step, copies in (10, 1), (1, 1), (1, 5):
            for role, (name, end, word) in files.items():
                with (work / role).open("w", encoding="utf-8") as file:
                    pairs = 0
                    for n in range(copies):
                        for record in islice(_records(made / name, end), 0, None, step):
                            file.write(re.sub(word, "\\g<0>" + "x" * n, record) if word else record)
                            pairs += 1
            flags = [x for role in files for x in (f"--{role}", work / role)]
            commands: list[list[object]] = [
                ["extract", *flags, "--protect", "--out", work / "x"],
                ["train", work / "x", "--out", work / "model"],
            ]
            usages = [measure([*TREEMT, *command], work / "out") for command in commands]
            cells = [f"{usage.seconds:,.0f} s, {usage.megabytes:,.0f} MB" for usage in usages]
            rows.append([f"{pairs:,}", *cells, _size(work / "model")])
        shutil.rmtree(work)
        return table(["Pairs", "`extract`", "`train`", "Model"], rows)

    def decoding(self) -> str:
        kftt, swahili = Path(self.kftt().work), self.work / "en-sw-spaCy-lean"
        test, out = self.text("KFTT", "test", 0), self.work / "out"
        (first := self.work / "first").write_text(next(read_lines(str(test))) + "\n", "utf-8")
        old, trees = self.work / "en-sw-0.1.0", self.work / "en-sw-0.1.0/test.conllu"
        commands: dict[str, list[object]] = {
            "KFTT: one line, from start to exit": [*TREEMT, "translate", kftt / "model", first],
            "KFTT: the test set": [*TREEMT, "translate", kftt / "model", test],
        }
        if self.release:
            commands["en-sw: the test trees"] = [*TREEMT, "decode", swahili / "model", trees]
            before = _treemt_in(self.release)
            commands["The same, release 0.1.0"] = [*before, "decode", old / "model", trees]
        usages = [
            typical([measure([*c, "--jobs", 1], out) for _ in range(3)]) for c in commands.values()
        ]
        cells = ((f"{usage.seconds:.1f} s", f"{usage.megabytes:,.0f} MB") for usage in usages)
        rows = [[name, *row] for name, row in zip(commands, cells, strict=True)]
        return table(["One core, median of three", "Time", "Memory"], rows)


def _folder(corpus: str) -> str:
    return re.sub("[/ +]", "-", corpus)


def _records(path: Path, end: str) -> Iterator[str]:
    """One at a time, since Linux counts a process's peak memory toward that of its children."""
    record = ""
    with path.open(encoding="utf-8", newline="\n") as file:
        for line in file:
            if (record := record + line).endswith(end):
                yield record
                record = ""


def _treemt_in(checkout: Path) -> list[object]:
    return ["env", "-C", checkout, *TREEMT]


def _size(folder: Path) -> str:
    return f"{sum(file.stat().st_size for file in folder.iterdir()) / 1e6:,.0f} MB"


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


PAGES = {"trees": "parser.md", "aligners": "alignment.md", "whole": "speed.md"}
PAGES |= {"growth": "speed.md", "decoding": "speed.md"}


@click.command(help=__doc__)
@click.argument("corpora", type=Path)
@click.argument("treebanks", type=Path)
@click.option("--work", type=Path, default=ROOT / "work" / "pipelines", help="For what it makes.")
@click.option("--spacy", default="en_core_web_sm", help="The English model.")
@click.option("--release", type=Path, help="A checkout of 0.1.0, with its kernels built in place.")
@click.option("--part", "parts", type=click.Choice(list(PAGES)), multiple=True, default=list(PAGES))
def main(
    corpora: Path, treebanks: Path, work: Path, spacy: str, release: Path | None, parts: list[str]
) -> None:
    work.mkdir(parents=True, exist_ok=True)
    pipelines = Pipelines(corpora, treebanks.resolve(), work.resolve(), spacy, release)
    for part in parts:
        publish(ROOT / "docs" / PAGES[part], part, getattr(pipelines, part)())


if __name__ == "__main__":
    main()
