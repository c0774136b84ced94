"""Compares the kinds of cube pruning on a SAMT model, and rewrites their table in the manual.

As in Hopkins and Langmead (2009), each gets one pass, and no other search follows it. A model that
is already in the work folder is not made again.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import click
import numpy as np
from common import PAIRS, ROOT, Data, hardware, publish, score, table
from common import treemt as run
from systems import LEAN, PAGE, head

from treemt.config import AUGMENTED, EXACT, SAMT, STANDARD, DecodeSettings
from treemt.core.runtime.parallel import chunks
from treemt.data.syntax.tree import Tree, flat_tree
from treemt.decoding.anytime import UNLIMITED
from treemt.decoding.cube_pruning import Chart
from treemt.decoding.decoder import Decoder
from treemt.decoding.nbest import best_derivations
from treemt.decoding.span_search import COEFFICIENT, LOOKAHEAD, HeuristicChart, span_numbers
from treemt.model.system import System
from treemt.translation.forests import search_space
from treemt.translation.shared import open_shared

TRAINING_PAIRS, SENTENCES, BATCH = 10_000, 200, 10
FORESTS = {"pruned": DecodeSettings(), "whole": DecodeSettings(beam=math.inf, pop_limit=10**6)}
KINDS = {"pruned": (STANDARD, LOOKAHEAD, AUGMENTED, EXACT), "whole": (LOOKAHEAD, AUGMENTED)}
POP_LIMITS = (10, 100)


@dataclass
class Trial:
    """One kind of search with one pop limit, and its totals over the sentences so far."""

    kind: str
    pop_limit: int
    coefficient: float
    visited: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    score: float = 0.0
    lines: list[str] = field(default_factory=list)

    def search(self, decoder: Decoder, system: System) -> None:
        nodes, problem = decoder.forest.nodes, decoder.problem(system.config.weights)
        spans = span_numbers(nodes)
        for root, stop in pairwise(nodes.offsets.tolist()):
            problem.select(root, stop - root, system.config.decode.beam)
            problem.allow(UNLIMITED, math.inf)
            start, chart = time.process_time(), Chart(problem)
            if self.kind != STANDARD:
                chart = HeuristicChart(problem, spans, self.kind, self.coefficient)
            chart.search(self.pop_limit, ambiguous=True)
            self.seconds += time.process_time() - start
            if isinstance(chart, HeuristicChart):
                self.visited.update(chart.visited)
            ((best, edges),) = best_derivations(chart, 1)
            self.score += best
            self.lines.append(" ".join(decoder.spell(np.array(problem.spell(edges)))))

    def row(self, reference: Path) -> list[str]:
        """The means for a sentence, and BLEU."""
        (output := reference.with_name("output")).write_text("\n".join([*self.lines, ""]), "utf-8")
        size, counts = len(self.lines), (self.visited.total(), self.visited["precondition"])
        return [
            f"{self.pop_limit}",
            self.kind,
            *(f"{count / size:,.0f}" if self.visited else "" for count in counts),
            f"{1000 * self.seconds / size:.1f}",
            f"{self.score / size:.3f}",
            f"{score(output, reference):.1f}",
        ]


def train(data: Data, work: Path) -> None:
    """Tunes on the end of `dev`, since the searches are compared on its beginning."""
    names = {"--trees": "train.en.tree", "--target": "train.de", "--align": "train.align"}
    files = [
        x for f, n in names.items() for x in (f, head(data.folder / n, TRAINING_PAIRS, work / n))
    ]
    for name in "dev.en.tree", "dev.de":
        lines = (data.folder / name).read_bytes().splitlines(keepends=True)
        (work / name).write_bytes(b"".join(lines[-SENTENCES:]))
    (work / "lean.toml").write_text(LEAN)
    run("extract", "--grammar", SAMT, *files, "--out", work / "x")
    run("train", work / "x", "--config", work / "lean.toml", "--out", work / "model")
    run("tune", work / "model", "--trees", work / "dev.en.tree", "--reference", work / "dev.de")


def compare(system: System, trees: Sequence[Tree], forest: str, coefficient: float) -> list[Trial]:
    """All trials search the same forests."""
    system = replace(system, config=replace(system.config, decode=FORESTS[forest]))
    trials = [Trial(kind, limit, coefficient) for limit in POP_LIMITS for kind in KINDS[forest]]
    for some in chunks(trees, BATCH):
        decoder = search_space(system, some).decoder
        for trial in trials:
            trial.search(decoder, system)
    return trials


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--coefficient", default=COEFFICIENT, help="Of the augmented heuristic's n-grams.")
@click.option("--work", type=Path, default=ROOT / "work" / "cubes", help="For what it makes.")
def main(corpora: Path, coefficient: float, work: Path) -> None:
    data = Data(corpora / PAIRS[0])
    work.mkdir(parents=True, exist_ok=True)
    if not (work / "model").exists():
        train(data, work)
    system = open_shared(work / "model").system()
    source = head(data.folder / "dev.en", SENTENCES, work / "source")
    reference = head(data.target("dev"), SENTENCES, work / "reference")
    trees = [flat_tree(line.split()) for line in source.read_text("utf-8").splitlines()]
    rows = [
        [forest, *trial.row(reference)]
        for forest in FORESTS
        for trial in compare(system, trees, forest, coefficient)
    ]
    header = ["Forest", "Pop limit", "Kind", "Nodes", "Preconditions", "CPU ms", "Score", "BLEU"]
    text = f"{table(header, rows)}\n\nMeasured on {hardware()}."
    if coefficient == COEFFICIENT:
        publish(PAGE, "cubes", text)
    else:
        print(text)


if __name__ == "__main__":
    main()
