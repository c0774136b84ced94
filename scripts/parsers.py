"""Measures the learned parser, and rewrites the tables of the manual."""

import json
import time
from dataclasses import dataclass, replace
from pathlib import Path

import click
from common import (
    RESULTS,
    ROOT,
    TREEMT,
    conllu_sentences,
    hardware,
    measure,
    publish,
    table,
    treemt,
    typical,
)

from treemt.components.parsing.depth_first import UNLIMITED, Budget
from treemt.components.parsing.interface import Words
from treemt.components.parsing.scoring import bracket_scores
from treemt.components.parsing.stored import open_learned
from treemt.components.parsing.treebanks import read_treebank
from treemt.data.formats.lines import ReadOptions, read_lines
from treemt.data.formats.trees import parse_tree, read_tree_records

PAGE = RESULTS / "parsing.md"
# UAS and LAS on gold tokens, from the manual of UDPipe 1's models for UD 2.5.
UDPIPE = {"en_ewt": "84.4 / 81.1", "fr_sequoia": "86.8 / 84.1", "wo_wtb": "78.7 / 72.5"}
FOLDS, HELD_OUT = 5, 5000
BEAMS, STEPS, SECONDS = (1, 8, 64, 512), (0, 10, 100, 1000), (0.001, 0.01)


def sentences(path: Path) -> list[str]:
    records = read_tree_records(str(path), None, ReadOptions())
    return [" ".join(w.replace(" ", "_") for w in parse_tree(r).words) for r in records]


@dataclass(frozen=True)
class Trials:
    treebanks: Path
    corpora: Path
    work: Path
    spacy: str

    def file(self, name: str, lines: list[str]) -> Path:
        (path := self.work / name).write_text("".join(line + "\n" for line in lines), "utf-8")
        return path

    def accuracy(self) -> str:
        rows = []
        for folder in [*(self.treebanks / "ud" / name for name in UDPIPE), self.treebanks / "gum"]:
            train, test = (next(folder.glob(f"{split}.*")) for split in ("train", "test"))
            parser = self.work / folder.name
            command = [*TREEMT, "parser", "train", "--trees", train, "--out", parser]
            seconds = measure(command, self.work / "out").seconds
            found = json.loads(treemt("parser", "evaluate", parser, "--trees", test, "--json"))
            scores = " / ".join(f"{found[key]:.1f}" for key in ("uas", "las", "f1") if key in found)
            peer = UDPIPE.get(folder.name, "")
            rows.append([folder.name, scores, peer, f"{found['tags']:.1f}", f"{seconds:.0f} s"])
        return table(["Treebank", "UAS / LAS, or F1", "UDPipe 1", "Tags", "Training"], rows)

    def search(self) -> str:
        """Accuracy against time on GUM, for the beam and for the depth-first search."""
        folder, path = self.treebanks / "gum", self.work / "gum"
        if not path.exists():
            treemt("parser", "train", "--trees", folder / "train.tree.gz", "--out", path)
        parser = open_learned(path)
        searches = {f"`--beam {beam}`": replace(parser, beam=beam) for beam in BEAMS}
        budgets = {f"`--steps {steps}`": Budget(steps) for steps in STEPS}
        budgets |= {f"`--time-limit {limit}`": Budget(UNLIMITED, limit) for limit in SECONDS}
        searches |= {name: replace(parser, budget=budget) for name, budget in budgets.items()}
        rows = {name: [name] for name in searches}
        for split in "dev", "test":
            gold, _ = read_treebank(str(folder / f"{split}.tree.gz"), ReadOptions())
            words = [Words(tree.words) for tree in gold]
            parser.parse(words)  # fills the cache of spellings, so that no row pays for it
            for name, searching in searches.items():
                start = time.process_time()
                parses = searching.parse(words)
                milliseconds = 1000 * (time.process_time() - start) / len(gold)
                scores = bracket_scores(gold, [parse.tree for parse in parses])
                rows[name].append(f"{scores['f1']:.2f}")
                if split == "test":
                    score = sum(parse.score for parse in parses) / len(gold)
                    proved = sum(parse.optimal for parse in parses) / len(gold)
                    rows[name] += [f"{scores['cb']:.2f}", f"{scores['0cb']:.1f}%", f"{score:.2f}"]
                    rows[name] += [f"{proved:.1%}", f"{milliseconds:.1f} ms"]
        header = ["Search", "Dev F1", "Test F1", "CB", "0CB", "Score", "Proved", "CPU time"]
        return table(header, rows.values())

    def speed(self) -> str:
        lines = sentences(self.treebanks / "ud/en_ewt/test.conllu.gz") * 4
        words = " ".join(lines).split()
        text, long = self.file("text", lines), self.file("long", [" ".join(words[:1000])])
        command = [*TREEMT, "parse", "--tokenized", "--jobs", 1, "--model"]
        ours = self.work / "en_ewt"
        parsers: dict[str, list[object]] = {
            "spaCy's small model": [self.spacy],
            "Learned from en_ewt": [ours],
            "The same, `--beam 1`": [ours, "--beam", 1],
        }
        rows, times = [], []
        for name, flags in parsers.items():
            runs = [measure([*command, *flags, text], self.work / "out") for _ in range(3)]
            times.append(typical(runs).seconds)
            one = measure([*command, *flags, long], self.work / "out")
            rates = f"{len(words) / times[-1]:,.0f}", f"{times[0] / times[-1]:.1f}"
            rows.append([name, *rates, f"{one.seconds:.1f} s, {one.megabytes:.0f} MB"])
        header = ["One core", "Words a second", "Times spaCy's", "A sentence of 1,000 words"]
        return f"{table(header, rows)}\n\nMeasured on {hardware()}."

    def alignment(self) -> str:
        paths = [self.corpora / f"pud/{code}.conllu.gz" for code in ("de", "en")]
        source, target = map(sentences, paths)
        sides = "--source", self.file("de", source), "--target", self.file("en", target)
        blocks = conllu_sentences(paths[0])
        columns = {
            "trees": [block + "\n" for block in blocks],
            "target": target,
            "align": treemt("align", *sides).splitlines(),
        }
        rows = []
        for name, roles in ("Without", ["trees"]), ("With", list(columns)):
            found = []
            for fold in range(FOLDS):
                train, test = (
                    [x for role in roles for x in self._fold(role, columns[role], fold, held)]
                    for held in (False, True)
                )
                treemt("parser", "train", *train, "--out", parser := self.work / "pud")
                found.append(json.loads(treemt("parser", "evaluate", parser, *test, "--json")))
            rows.append(
                [name, *(f"{sum(f[k] for f in found) / FOLDS:.1f}" for k in ("uas", "las"))]
            )
        return table(["Alignment features", "UAS", "LAS"], rows)

    def _fold(self, role: str, lines: list[str], fold: int, held: bool) -> list[object]:
        some = [line for i, line in enumerate(lines) if (i % FOLDS == fold) == held]
        return [f"--{role}", self.file(f"{held}.{role}", some)]

    def reordering(self) -> str:
        def halves(path: Path) -> list[Path]:
            lines = list(read_lines(str(path)))
            parts = {"first": lines[:-HELD_OUT], "last": lines[-HELD_OUT:]}
            return [self.file(f"{name}{path.suffix}", some) for name, some in parts.items()]

        text = self.corpora / "en-ja/train.en"
        source, target, links = (halves(text.with_suffix(end)) for end in (".en", ".ja", ".align"))
        pairs = [["--target", a, "--align", b] for a, b in zip(target, links, strict=True)]
        treebank: list[object] = ["--trees", self.treebanks / "ud/en_ewt/train.conllu.gz"]
        parallel: list[object] = ["--source", source[0], *pairs[0]]
        kinds = {"en_ewt": treebank, "en_ewt, self-trained": treebank + parallel, "Links": parallel}
        rows, parser, order = [], self.work / "parser", self.work / "order"
        for name, flags in kinds.items():
            treemt("parser", "train", *flags, "--out", parser)
            trees = [path.with_suffix(".trees") for path in source]
            for words, out in zip(source, trees, strict=True):
                treemt("parse", words, "--tokenized", "--model", parser, "--out", out)
            treemt("preorder", "train", "--trees", trees[0], *pairs[0], "--out", order)
            command = "preorder", "evaluate", order, "--trees", trees[1], *pairs[1], "--json"
            found = json.loads(treemt(*command))["model"]
            left, fuzzy = found["crossing_percent"], found["fuzzy_reordering_score"]
            rows.append([name, f"{left:.1f}%", f"{fuzzy:.3f}"])
        return table(["Parser from", "Crossing links left", "Fuzzy reordering score"], rows)


PARTS = ("accuracy", "search", "speed", "alignment", "reordering")


@click.command(help=__doc__)
@click.argument("treebanks", type=Path)
@click.argument("corpora", type=Path)
@click.option("--work", type=Path, default=ROOT / "work" / "parsers", help="For what it makes.")
@click.option("--spacy", default="en_core_web_sm", help="The model to race.")
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS)
def main(treebanks: Path, corpora: Path, work: Path, spacy: str, parts: tuple[str, ...]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    for part in parts:
        publish(PAGE, part, getattr(Trials(treebanks, corpora, work, spacy), part)())


if __name__ == "__main__":
    main()
