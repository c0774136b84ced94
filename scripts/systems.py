"""Trains every kind of system on the prepared corpora, and rewrites the tables of the manual.

The part `reach` tests by forced decoding whether each system can derive the output of the others.
What is already in the work folder is not made again.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import click
from common import (
    PAIRS,
    RESULTS,
    ROOT,
    TREEMT,
    Arguments,
    Data,
    hardware,
    measure,
    publish,
    score,
    table,
)
from common import treemt as run

from treemt.config import GRAMMARS, PHRASE, SAMT, STRING_TO_TREE, TREE_LABELING
from treemt.data.formats.moses import read_table

PAGE = RESULTS / "other-systems.md"
PARTS = ("systems", "reach")
LEAN = "[train]\npool_links = false\nneural_passes = 0\n"
FORCED, PEER_PAIRS, PEER_LINES, POP_LIMIT = 200, 10_000, 300, 200
WEIGHT, LM, WORD, RULE, COPY = 0.2, 0.5, 1.0, -0.2, -100.0
INI = f"""\
[cube-pruning-pop-limit]\n{POP_LIMIT}\n[max-chart-span]\n20
[feature]\nUnknownWordPenalty\nWordPenalty\nPhrasePenalty\nKENLM name=L path=lm.arpa
PhraseDictionaryMemory name=T path=table
[weight]\nWordPenalty0= {-WORD}\nPhrasePenalty0= {RULE}\nL= {LM}\nT= {f"{WEIGHT} " * 4}
"""


@dataclass(frozen=True)
class System:
    data: Data
    kind: str
    into_english: bool
    work: Path

    @property
    def folder(self) -> Path:
        return self.work / f"{self.data.folder.name}-{self.kind}{'-back' * self.into_english}"

    def source(self, split: str) -> Arguments:
        if self.into_english:
            return [self.data.target(split)]
        return self.data.trees(split)[:1]

    def target(self, split: str) -> Path:
        return self.data.folder / f"{split}.en" if self.into_english else self.data.target(split)

    def row(self) -> list[str]:
        if not (done := self.folder / "row.json").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            done.write_text(json.dumps(self._measured()))
        return [self.kind + ", into English" * self.into_english, *json.loads(done.read_text())]

    def _measured(self) -> list[str]:
        folder, model, english = self.folder, self.folder / "model", self.data.folder / "train.en"
        (config := folder / "lean.toml").write_text(LEAN)
        files: list[object] = ["--trees", *self.source("train"), "--target", self.target("train")]
        if self.kind not in (TREE_LABELING, SAMT):
            files[:2] = "--source", self.data.target("train") if self.into_english else english
        if self.kind == STRING_TO_TREE:
            files[2:] = "--target-trees", f"{english}.tree"
        files += ["--align", self.data.folder / "train.align"]
        files += ["--reverse-links"] * self.into_english
        commands: list[list[object]] = [
            ["extract", "--grammar", self.kind, *files, "--out", folder / "x"],
            ["train", folder / "x", "--config", config, "--out", model],
            ["tune", model, "--trees", *self.source("dev"), "--reference", self.target("dev")],
            ["decode", model, *self.source("test"), "--jobs", 1],
        ]
        extract, train, tune, decode = (
            measure([*TREEMT, *command], folder / f"{command[0]}.out") for command in commands
        )
        lines = len(self.target("test").read_bytes().splitlines())
        return [
            f"{score(folder / 'decode.out', self.target('test')):.1f}",
            f"{extract.seconds + train.seconds:.0f} s, {train.megabytes:,.0f} MB",
            f"{tune.seconds:.0f} s, {tune.megabytes:,.0f} MB",
            f"{sum(file.stat().st_size for file in model.iterdir()) / 1e6:.0f} MB",
            f"{lines / decode.seconds:.0f}",
        ]

    def output(self, split: str) -> Path:
        self.row()
        if not (path := self.folder / ("decode.out" if split == "test" else split)).exists():
            path.write_text(run("decode", self.folder / "model", *self.source(split)), "utf-8")
        return path

    def reaches(self, wanted: Path) -> str:
        found = self.folder / f"forced-{wanted.parent.name}"
        if not found.exists():
            source, reference = (
                head(Path(path), FORCED, self.folder / name)
                for name, path in (("source", self.source("test")[0]), ("wanted", wanted))
            )
            found.write_text(run("force", self.folder / "model", source, "--reference", reference))
        scores = [json.loads(line)["score"] for line in found.read_bytes().splitlines()]
        return f"{1 - scores.count(None) / len(scores):.0%}"


def head(path: Path, lines: int, out: Path) -> Path:
    with path.open("rb") as file:
        out.write_bytes(b"".join(islice(file, lines)))
    return out


def systems(corpora: Path, work: Path, parts: Sequence[str]) -> None:
    kinds = [(kind, False) for kind in GRAMMARS[:-1]] + [(STRING_TO_TREE, True), (PHRASE, True)]
    by_pair = {
        pair: [System(Data(corpora / pair, "brackets"), *kind, work) for kind in kinds]
        for pair in PAIRS
    }
    rows = [[pair, *system.row()] for pair, some in by_pair.items() for system in some]
    if "systems" in parts:
        header = ["", "System", "BLEU", "Training", "Tuning", "Model", "Sentences a second"]
        publish(PAGE, "systems", f"{table(header, rows)}\n\nMeasured on {hardware()}.")
    if "reach" in parts:
        rows = [[pair, *row] for pair, some in by_pair.items() for row in reach(some)]
        publish(PAGE, "reach", table(["", "Forced", *GRAMMARS, "Reference"], rows))


def reach(some: Sequence[System]) -> Iterator[list[str]]:
    """For each system, the share of the others' output and of the references that it can derive."""
    for system in some:
        outputs = {x.kind: x for x in some if x.into_english == system.into_english}
        cells = (
            system.reaches(outputs[kind].folder / "decode.out") if kind in outputs else ""
            for kind in GRAMMARS
        )
        yield [system.row()[0], *cells, system.reaches(system.target("test"))]


def peer_tables(data: Data, work: Path) -> None:
    """One Hiero grammar in both formats, without the rules that cannot apply to the test set."""
    names = {"--source": "train.en", "--target": "train.de", "--align": "train.align"}
    flags = [x for f, n in names.items() for x in (f, head(data.folder / n, PEER_PAIRS, work / n))]
    run("grammar", "--kind", "hiero", "--tight", "--top", 20, *flags, "--out", work / "whole")
    run("lm", data.target("train"), "--out", work / "lm.arpa")
    words = set((work / "test").read_text("utf-8").split())
    lines = (work / "whole").open(encoding="utf-8")
    with lines, (work / "table").open("w") as ours, (work / "travatar").open("w") as theirs:
        for line, (_, rule) in zip(lines, read_table(str(work / "whole"), 4), strict=True):
            is_likely = len(rule.labels) == 1 or rule.count >= 0.5
            if is_likely and all(x in words for x in rule.source if isinstance(x, str)):
                ours.write(line)
                size = sum(isinstance(x, str) for x in rule.target)
                sides = map(" ".join, map(_symbols, (rule.source, rule.target)))
                theirs.write(" ||| ".join([*sides, f"t={sum(rule.scores)} w={size} p=1\n"]))
    glue = ("x0:X @ S", "x0:S x1:X @ S")
    (work / "glue").write_text("".join(f"{side} ||| {side} ||| p=1\n" for side in glue))
    (work / "moses.ini").write_text(INI)


def _symbols(side: Sequence[str | int]) -> Iterator[str]:
    yield from (f"x{x}:X" if isinstance(x, int) else f'"{x}"' for x in side)
    yield "@ X"


def beside_travatar(data: Data, work: Path, program: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    test = head(data.folder / "test.en", PEER_LINES, work / "test")
    first = head(test, 1, work / "first")
    if not (work / "moses.ini").exists():
        peer_tables(data, work)
    weights = {
        "t": WEIGHT,
        "lm": LM * math.log(10),
        "w": WORD,
        "p": RULE,
        "unk": COPY + WORD + RULE,
    }
    settings = {
        "tm_file": f"{work / 'travatar'}\n{work / 'glue'}",
        "hiero_span_limit": "20\n1000",
        "weight_vals": "\n".join(f"{name}={value}" for name, value in weights.items()),
        **{"tm_storage": "fsm", "in_format": "word", "binarize": "none"},
        **{"lm_file": work / "lm.arpa", "pop_limit": POP_LIMIT, "nbest_out": work / "nbest"},
    }
    (ini := work / "travatar.ini").write_text(
        "".join(f"[{k}]\n{v}\n\n" for k, v in settings.items())
    )

    def seconds(*command: object) -> tuple[float, float]:
        loading, whole = (measure(command, work / "out", text).seconds for text in (first, test))
        return loading, whole - loading

    loading, time = seconds(*TREEMT, "decode", work / "moses.ini", "--format", "jsonl", "--jobs", 1)
    ours = [json.loads(line)["score"] for line in (work / "out").read_bytes().splitlines()]
    rows = [["treemt", f"{loading:.1f} s", f"{time:.1f} s", "", "", ""]]
    for search in "cp", "inc":
        loading, slow = seconds(program, "-config_file", ini, "-search", search)
        theirs = [line.split(" ||| ")[2] for line in (work / "nbest").read_text().splitlines()]
        gains = [a - float(b) for a, b in zip(ours, theirs, strict=True)]
        shares = (sum(gain > least for gain in gains) / len(gains) for least in (-2e-3, 2e-3))
        cells = f"{loading:.1f} s", f"{slow:.1f} s", f"{slow / time:.1f}"
        rows.append([f"Travatar, `-search {search}`", *cells, *(f"{x:.1%}" for x in shares)])
    header = ["", "Loading", "Decoding", "Times treemt's", "treemt's score as good", "Better"]
    publish(PAGE, "travatar", table(header, rows))


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--travatar", type=Path, help="Its decoder. Given this, only it is compared.")
@click.option("--work", type=Path, default=ROOT / "work" / "systems", help="For what it makes.")
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS)
def main(corpora: Path, travatar: Path | None, work: Path, parts: list[str]) -> None:
    if travatar:
        beside_travatar(Data(corpora / PAIRS[0]), work.resolve() / "peer", travatar)
    else:
        systems(corpora, work, parts)


if __name__ == "__main__":
    main()
