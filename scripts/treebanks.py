"""Measures `similar`, `annotate` and `roles`, and rewrites their tables in the docs."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

import click
from common import RESULTS, ROOT, TREEMT, hardware, measure, publish, table, treemt

from treemt.components.parsing.interface import Parse
from treemt.components.parsing.stored import open_learned
from treemt.components.parsing.treebanks import read_treebank
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.trees import read_tree_records
from treemt.data.syntax.tree import Tree
from treemt.tools.annotation.annotator import Annotator, doubtful_first
from treemt.tools.annotation.choices import TAG, Choice, Reading, reading_of
from treemt.tools.annotation.treebank_file import TreebankFile
from treemt.tools.similarity.index import MEASURES, Index, query_of

LONGEST, PATIENCE = 25, 100  # words of a sentence to annotate; actions before the user gives up
PARTS = ("similar", "annotate", "index", "roles")


@dataclass(frozen=True)
class Trials:
    treebanks: Path
    work: Path
    large: Path | None

    def file(self, name: str, split: str) -> Path:
        return self.treebanks / name / f"{split}.tree.gz"

    def trees(self, name: str, split: str) -> list[Tree]:
        return read_treebank(str(self.file(name, split)), DEFAULT_OPTIONS)[0]

    def parser(self, name: str) -> Path:
        if not (out := self.work / name).exists():
            treemt("parser", "train", "--trees", self.file(name, "train"), "--out", out)
        return out

    def similar(self) -> str:
        index = Index.of(trees := self.trees("gum", "train"), range(len(trees)))
        queries, times, best = self.trees("gum", "test"), {}, {}
        for name in MEASURES:
            start = time.perf_counter()
            best[name] = [[x.number for x in index.best(query_of(q), name, 5)] for q in queries]
            times[name] = f"{1000 * (time.perf_counter() - start) / len(queries):.1f} ms"
        first = {name: [some[:1] for some in found] for name, found in best.items()}

        def agreement(a: str, b: str) -> str:
            same = mean(x == y for x, y in zip(first[a], first[b], strict=True))
            near = mean(set(x) <= set(y) for x, y in zip(first[b], best[a], strict=True))
            return "" if a == b else f"{same:.0%} ({near:.0%})"

        rows = ([f"`{a}`", times[a], *(agreement(a, b) for b in MEASURES)] for a in MEASURES)
        return (
            table(["Measure", "A query", *(f"`{name}`" for name in MEASURES)], rows)
            + f"\n\nMeasured on {hardware()}."
        )

    def index(self) -> str:
        if not self.large:
            raise click.UsageError("The part `index` needs --large.")
        out, log = self.work / "index", self.work / "out"
        usage = measure([*TREEMT, "similar", self.large, "--save", out], log)
        size = sum(file.stat().st_size for file in out.iterdir())
        trees = [record.text for record in read_tree_records(str(self.large))]
        (self.work / "query").write_text(trees[len(trees) // 2] + "\n", "utf-8")
        asked = measure([*TREEMT, "similar", out, self.work / "query"], log)
        row = (
            f"{len(trees):,}",
            f"{usage.seconds:.0f} s",
            f"{usage.megabytes:.0f} MB",
            f"{size / 1e6:.0f} MB",
            f"{asked.seconds:.1f} s",
        )
        return table(["Trees", "Building", "Memory", "On disk", "Opening it for a query"], [row])

    def annotate(self) -> str:
        parser, out = open_learned(self.parser("gum")), self.work / "annotated"
        gold = {" ".join(x.words): x for x in self.trees("gum", "test") if len(x.words) <= LONGEST}
        entries = doubtful_first(parser, gold, True, "test")
        annotator = Annotator(
            parser, entries, TreebankFile(str(out), False, self.trees("gum", "train"))
        )
        actions, bare, spans, waits, reached = [], [], [], [], 0
        for number, entry in enumerate(entries):
            wanted, choices = reading_of(Parse(gold[entry.text], []), parser.root), list[Choice]()
            while len(choices) < PATIENCE:
                start = time.perf_counter()
                view = annotator.view(number, choices, (0, 0))
                waits.append(time.perf_counter() - start)
                shown = Reading({(a, b): label for a, b, label, _ in view["spans"]}, view["tags"])
                if not (wrong := next(wanted.changes_from(shown), None)):
                    reached += 1
                    break
                choices.append(wrong)
            actions.append(len(choices))
            spans.append(sum(choice.kind != TAG for choice in choices))
            bare.append((len(wanted.spans), len(wanted.tags)))
        phrases, tags = map(mean, zip(*bare, strict=True))
        rates = [n / len(entry.words.forms) for n, entry in zip(actions, entries, strict=True)]
        tenth = len(entries) // 10
        rows = [
            ["Sentences whose tree was reached", f"{reached:,} of {len(entries):,}"],
            [
                "Actions a sentence, on spans and on tags",
                f"{mean(spans):.1f} + {mean(actions) - mean(spans):.1f}",
            ],
            ["The same, building the tree from nothing", f"{phrases:.1f} + {tags:.1f}"],
            ["Sentences that need none", f"{actions.count(0) / len(actions):.0%}"],
            [
                "Actions a word, in the first tenth offered and in the last",
                f"{mean(rates[:tenth]):.2f}, {mean(rates[-tenth:]):.2f}",
            ],
            [
                "Time for an answer, median and longest",
                f"{1000 * median(waits):.0f} ms, {1000 * max(waits):.0f} ms",
            ],
        ]
        return table(["", "Measured"], rows)

    def roles(self) -> str:
        roles, rows = self.work / "roles", []
        treemt("roles", "train", "--trees", self.file("keyaki", "train"), "--out", roles)
        evaluate = "roles", "evaluate", roles, "--trees", self.file("keyaki", "test"), "--json"
        found = [
            json.loads(treemt(*evaluate, *x)) for x in ([], ["--parser", self.parser("keyaki")])
        ]
        for name, prefix in (
            ("Baseline", "baseline_"),
            ("Independent", "independent_"),
            ("Joint", ""),
        ):
            rows.append(
                [name, *(f"{x[prefix + key]:.1f}" for x in found for key in ("zero_f1", "role_f1"))]
            )
        return table(
            [
                "F1",
                "Zero subjects, gold trees",
                "Roles, gold trees",
                "Zero subjects, parsed",
                "Roles, parsed",
            ],
            rows,
        )


@click.command(help=__doc__)
@click.argument("treebanks", type=Path)
@click.option("--work", type=Path, default=ROOT / "work" / "treebanks", help="For what it makes.")
@click.option("--large", type=Path, help="Many trees, for the part `index`.")
@click.option("--part", "parts", type=click.Choice([*PARTS]), multiple=True)
def main(treebanks: Path, work: Path, large: Path | None, parts: tuple[str, ...]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    for part in parts or [part for part in PARTS if large or part != "index"]:
        publish(
            RESULTS / "parsing.md",
            part,
            getattr(Trials(treebanks, work, large), part)(),
        )


if __name__ == "__main__":
    main()
