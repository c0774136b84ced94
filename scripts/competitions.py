"""Measures `combine`, `compare` and `rank`, and rewrites the tables of their pages in docs.

JUDGEMENTS has the folders wmt10, wmt11, wmt12 and wmt15, as docs/ranking.md says.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import click
import numpy as np
import sacrebleu
from common import PAIRS, ROOT, TREEMT, Data, hardware, measure, publish, score, table, treemt
from scipy.stats import spearmanr
from systems import System

from treemt.config import GRAMMARS, PHRASE
from treemt.data.formats.judgements import (
    FIRST,
    SECOND,
    TIE,
    Comparison,
    Judgements,
    read_judgements,
    read_tasks,
)
from treemt.data.formats.lines import read_lines
from treemt.tools.ranking.models import ITEM, MODELS, NOISE, RADIUS, gaussian
from treemt.tools.ranking.perplexity import SIZES, perplexities
from treemt.tools.ranking.report import draw_perplexities
from treemt.tools.ranking.standings import standings
from treemt.tools.ranking.tally import Tally

DIRECTIONS, TUNED = ("de-en", "en-de"), 1000
YEARS = {
    "WMT10": "wmt10/data_RNK.csv.gz",
    "WMT11": "wmt11/wmt11-maneval-indivsystems.RNK_results.csv.gz",
    "WMT12": "wmt12/wmt12.RNK_results.csv.gz",
}
TRIALS, SYSTEMS, JUDGES = 60, 10, 10


@dataclass(frozen=True)
class Lab:
    judgements: Path
    corpora: Path
    work: Path
    systems: Path

    def files(self, direction: str) -> tuple[list[Path], Path]:
        folder = self.judgements / "wmt12" / direction
        return sorted(folder.glob("systems/*")), folder / "reference.txt.gz"

    def cut(self, paths: Sequence[Path], name: str, lines: slice) -> list[Path]:
        (folder := self.work / name).mkdir(exist_ok=True)
        for path in paths:
            text = "".join(f"{line}\n" for line in [*read_lines(str(path))][lines])
            (folder / path.stem).write_text(text, "utf-8")
        return [folder / path.stem for path in paths]

    def wmt12(self) -> str:
        rows, out, folder = [], self.work / "out", self.work / "combination"
        for direction in DIRECTIONS:
            outputs, reference = self.files(direction)
            *dev, known = self.cut([*outputs, reference], "dev", slice(TUNED))
            *test, wanted = self.cut([*outputs, reference], "test", slice(TUNED, None))
            cells = [max(bleu(path, wanted) for path in test)]
            treemt("combine", "select", *test, "--out", out)
            cells.append(bleu(out, wanted))
            commands: list[list[object]] = [
                ["train", *dev, "--reference", known, "--out", folder],
                ["apply", folder, *test],
            ]
            usages = [measure([*TREEMT, "combine", *command], out) for command in commands]
            figures = (f"{x:.1f}" for x in [*cells, bleu(out, wanted)])
            costs = (f"{usage.seconds:.0f} s, {usage.megabytes:,.0f} MB" for usage in usages)
            rows.append([direction, len(outputs), *figures, *costs])
        header = ["BLEU", "Systems", "The best", "`select`", "Networks", "`train`", "`apply`"]
        return f"{table(header, rows)}\n\nMeasured on {hardware()}."

    def own(self) -> str:
        rows, out, folder = [], self.work / "out", self.work / "combination"
        for pair in PAIRS:
            data = Data(self.corpora / pair, "brackets")
            systems = [System(data, kind, False, self.systems) for kind in GRAMMARS[:-1]]
            dev, test = ([x.output(split) for x in systems] for split in ("dev", "test"))
            model = systems[GRAMMARS.index(PHRASE)].folder / "model"
            cells = [max(score(path, data.target("test")) for path in test)]
            for method in "mbr", "network", "redecode":
                flags = "--reference", data.target("dev"), "--source", data.folder / "dev.en"
                more = "--model", model, "--method", method, "--out", folder
                treemt("combine", "train", *dev, *flags, *more)
                flags = "--source", data.folder / "test.en", "--out", out
                treemt("combine", "apply", folder, *test, *flags)
                cells.append(score(out, data.target("test")))
            rows.append([pair, *(f"{x:.1f}" for x in cells)])
        return table(["BLEU", "The best", "`mbr`", "`network`", "`redecode`"], rows)

    def terrorcat(self) -> str:
        rows, metric, votes = [], self.work / "metric", self.judgements / YEARS["WMT12"]
        for tested, learned in (DIRECTIONS, DIRECTIONS[::-1]):
            outputs, reference = self.files(learned)
            flags = "--judgements", votes, "--task", learned, "--learn", metric
            treemt("compare", *outputs, "--reference", reference, *flags)
            outputs, reference = self.files(tested)
            *outputs, reference = self.cut([*outputs, reference], "test", slice(TUNED, None))
            found = treemt(
                "compare", *outputs, "--reference", reference, "--terrorcat", metric, "--json"
            )
            tally = Tally.of(read_judgements(str(votes), tested))
            won, lost = tally.counts()[..., FIRST], tally.counts()[..., SECOND]
            wins = dict(zip(tally.systems, (won / np.maximum(won + lost, 1)).sum(1), strict=True))
            figures = [
                [wins[system["name"]], *(x["score"] for x in system["scores"])]
                for system in json.loads(found)["systems"]
            ]
            rows.append([tested, learned, *(f"{x:.2f}" for x in spearmanr(figures)[0][0, 1:])])
        return table(["Tested on", "Learned on", "BLEU", "chrF", "RIBES", "TerrorCat"], rows)

    def wmt15(self) -> str:
        rows, out = [], self.work / "out"
        for path in sorted((self.judgements / "wmt15/official").iterdir()):
            file = self.judgements / f"wmt15/wmt15.{path.stem}.csv.gz"
            seconds = measure([*TREEMT, "rank", file, "--json"], out).seconds
            ours = [system["name"] for system in json.loads(out.read_text())["systems"]]
            theirs = [x.split()[0] for x in read_lines(str(path)) if x.strip("+ ")]
            rho = spearmanr([*map(ours.index, theirs)], range(len(theirs)))[0]
            rows.append([path.stem, f"{rho:.3f}", f"{seconds:.0f}"])
        header, *others = zip(["", "Spearman", "Seconds"], *rows, strict=True)
        return table(header, others)

    def simulated(self) -> str:
        rows, random = [], np.random.default_rng(0)
        for rankings in 30, 300, 1500:
            held, named = list[bool](), list[str]()
            for _ in range(TRIALS):
                abilities = random.normal(0, 0.5, SYSTEMS)
                found = standings(simulate(abilities, rankings, 0, random), gaussian, 300, 0)
                truth = abilities - abilities.mean()
                held += [
                    x.interval[0] <= truth[int(x.name)] <= x.interval[1] for x in found.systems
                ]
                spoiled = simulate(abilities, rankings, 1, random)
                named += standings(spoiled, gaussian, 10, 0).random_judges
            shares = (
                named.count("0") / TRIALS,
                (len(named) - named.count("0")) / TRIALS / (JUDGES - 1),
            )
            rows.append([f"{rankings:,}", *(f"{x:.1%}" for x in (np.mean(held), *shares))])
        header = [
            "Rankings",
            "Intervals that hold the truth",
            "The random judge is named",
            "Others are",
        ]
        return table(header, rows)

    def perplexity(self) -> str:
        from matplotlib.figure import Figure

        figure, columns = Figure(figsize=(10, 3), layout="constrained"), []
        for panel, (year, name) in zip(figure.subplots(1, 3), YEARS.items(), strict=True):
            tasks = read_tasks(str(self.judgements / name)).items()
            found = [
                perplexities(Tally.of(judged), 0)
                for task, judged in tasks
                if year != "WMT10" or "German" not in task  # on which the paper chose its settings
            ]
            means = {
                model: {size: float(np.mean([x[model][size] for x in found])) for size in SIZES}
                for model in MODELS
            }
            draw_perplexities(means, panel)
            panel.set_title(year)
            columns.append([f"{x[SIZES[0]]:.2f}, {x[SIZES[-1]]:.2f}" for x in means.values()])
        figure.legend(*panel.get_legend_handles_labels(), loc="outside right upper")
        figure.savefig(ROOT / "docs" / "perplexity.png", dpi=90, metadata={"Software": None})
        names = (f"`{name}`" for name in MODELS)
        return table(
            [f"After {SIZES[0]}, and {SIZES[-1]:,}", *YEARS], zip(names, *columns, strict=True)
        )


def bleu(output: Path, reference: Path) -> float:
    lines, wanted = ([*read_lines(str(path))] for path in (output, reference))
    return sacrebleu.corpus_bleu(lines, [wanted], force=True).score


def simulate(
    abilities: np.ndarray, rankings: int, careless: int, random: np.random.Generator
) -> Judgements:
    """Five-way rankings by the paper's Gaussian model. The first judges do not look."""
    qualities = abilities + random.normal(0, ITEM, (rankings, len(abilities)))

    def ranking(line: int) -> Iterator[Comparison]:
        segment, judge = random.integers(rankings), random.integers(JUDGES)
        seen = qualities[segment] * (judge >= careless) + random.normal(0, NOISE, len(abilities))
        for a, b in combinations(random.permutation(len(abilities))[:5], 2):
            gap = seen[a] - seen[b]
            preference = TIE if abs(gap) < RADIUS else FIRST if gap > 0 else SECOND
            yield Comparison(str(a), str(b), preference, str(segment), str(judge), line)

    return Judgements([], [found for line in range(rankings) for found in ranking(line)])


PAGES = {"wmt12": "combining.md", "own": "combining.md", "terrorcat": "comparing.md"}
PAGES |= dict.fromkeys(["wmt15", "simulated", "perplexity"], "ranking.md")


@click.command(help=__doc__)
@click.argument("judgements", type=Path)
@click.argument("corpora", type=Path)
@click.option("--work", type=Path, default=ROOT / "work", help="For what it and systems.py make.")
@click.option("--part", "parts", type=click.Choice(list(PAGES)), multiple=True, default=list(PAGES))
def main(judgements: Path, corpora: Path, work: Path, parts: list[str]) -> None:
    (work / "competitions").mkdir(parents=True, exist_ok=True)
    lab = Lab(judgements, corpora, work / "competitions", work / "systems")
    for part in parts:
        publish(ROOT / "docs" / PAGES[part], part, getattr(lab, part)())


if __name__ == "__main__":
    main()
