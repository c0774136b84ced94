"""Measures `combine`, `compare` and `rank`, and rewrites the tables of their pages in docs.

JUDGEMENTS has the folders wmt10, wmt11, wmt12 and wmt15, as the manual says.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import click
import numpy as np
import sacrebleu
from common import (
    IMAGES,
    PAIRS,
    RESULTS,
    ROOT,
    TREEMT,
    Data,
    hardware,
    measure,
    publish,
    score,
    table,
    treemt,
)
from scipy.stats import spearmanr
from systems import LEAN, System

from treemt.config import GRAMMARS, PHRASE
from treemt.core.runtime.parallel import default_jobs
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
from treemt.tools.evaluation.comparison import judged_lines, rate_table, system_names
from treemt.tools.evaluation.tagging import Tagger
from treemt.tools.evaluation.terrorcat import LOGISTIC, POS, VARIANTS, train_terrorcat
from treemt.tools.evaluation.texts import read_texts
from treemt.tools.ranking.gibbs import CHAINS
from treemt.tools.ranking.models import ITEM, MODELS, NOISE, RADIUS, gaussian
from treemt.tools.ranking.perplexity import SIZES, learners, perplexities
from treemt.tools.ranking.report import draw_perplexities
from treemt.tools.ranking.standings import standings
from treemt.tools.ranking.tally import Tally

DIRECTIONS, TUNED = ("de-en", "en-de"), 1000
YEARS = {
    "WMT10": "wmt10/data_RNK.csv.gz",
    "WMT11": "wmt11/wmt11-maneval-indivsystems.RNK_results.csv.gz",
    "WMT12": "wmt12/wmt12.RNK_results.csv.gz",
}
CROWD = "wmt10/data_RNK-public.csv.gz"
TRIALS, SYSTEMS, JUDGES = 60, 10, 10
FEW_SYSTEMS, FEW_TUNED, FEW_TESTED = 5, 250, 500  # for the comparison of tuners
VARIANT_LINES = 600  # to learn from, and as many to test on
PRIMARY_PAIRS, PEER_TUNED, PEER_TESTED = 10_000, 200, 300


@dataclass(frozen=True)
class Lab:
    judgements: Path
    corpora: Path
    work: Path
    systems: Path
    peers: Path | None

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

    def tuners(self) -> str:
        out, folder, cells = self.work / "out", self.work / "combination", []
        outputs, reference = self.files(DIRECTIONS[0])
        *dev, known = self.cut([*outputs, reference], "dev", slice(FEW_TUNED))
        *test, wanted = self.cut([*outputs, reference], "test", slice(TUNED, TUNED + FEW_TESTED))
        best = np.argsort([-bleu(path, known) for path in dev])[:FEW_SYSTEMS]
        dev, test = [dev[n] for n in best], [test[n] for n in best]
        choices = ["", "--tuner mert", "--tuner mert --own-lm"]
        for flags in choices:
            more = "--method", "network", *flags.split(), "--out", folder
            treemt("combine", "train", *dev, "--reference", known, *more)
            treemt("combine", "apply", folder, *test, "--out", out)
            cells.append(f"{bleu(out, wanted):.1f}")
        header = ["", "The best", "`network`", *(f"`{flags}`" for flags in choices[1:])]
        return table(header, [["BLEU", f"{bleu(test[0], wanted):.1f}", *cells]])

    def tables(self) -> str:
        if not self.peers:
            raise click.UsageError("The part `tables` needs --peers.")
        out, folder, data = self.work / "out", self.work / "combination", self.corpora / PAIRS[0]
        extraction, model = self.primary(data)
        peers = [self.peers / f"{PAIRS[0]}.test.{name}" for name in ("moses", "travatar")]
        dev, test = (
            [
                self.cut([path], f"{name}-{n}", lines)[0]
                for n, path in enumerate([*peers, data / "test.en", data / "test.de"])
            ]
            for name, lines in (("dev", slice(PEER_TUNED)), ("test", slice(-PEER_TESTED, None)))
        )
        out.write_text(treemt("decode", model, test[2]), "utf-8")
        cells = [score(out, test[3]), max(score(path, test[3]) for path in test[:2])]
        for method in (
            ["redecode"],
            ["phrase-table", "--extraction", extraction],
            ["phrase-table", "--vanilla"],
        ):
            flags = "--source", dev[2], "--reference", dev[3], "--model", model, "--out", folder
            treemt("combine", "train", *dev[:2], *flags, "--method", *method)
            treemt("combine", "apply", folder, *test[:2], "--source", test[2], "--out", out)
            cells.append(score(out, test[3]))
        header = ["", "The model", "The best output", "`redecode`", "`phrase-table`", "`--vanilla`"]
        return table(header, [["BLEU", *(f"{x:.1f}" for x in cells)]])

    def primary(self, data: Path) -> tuple[Path, Path]:
        """The extraction and the tuned phrase model of the start of a corpus."""
        extraction, model = self.work / "primary-extraction", self.work / "primary"
        if not model.exists():
            source, target, links = (
                self.cut([data / f"train.{end}"], end, slice(PRIMARY_PAIRS))[0]
                for end in ("en", "de", "align")
            )
            (config := self.work / "lean.toml").write_text(LEAN)
            files = "--source", source, "--target", target, "--align", links
            treemt("extract", "--grammar", PHRASE, *files, "--out", extraction)
            treemt("train", extraction, "--config", config, "--out", model)
            treemt("tune", model, "--source", data / "dev.en", "--reference", data / "dev.de")
        return extraction, model

    def variants(self) -> str:
        outputs, reference = self.files(DIRECTIONS[0])
        *paths, wanted = map(str, self.cut([*outputs, reference], "test", slice(2 * VARIANT_LINES)))
        texts, names = read_texts(paths, [wanted]), system_names(paths)
        systems = judged_lines(texts, Tagger(texts.references[0].lines))
        own, both = (rate_table(systems, x, default_jobs()) for x in (LOGISTIC, POS))
        judged = read_judgements(str(self.judgements / YEARS["WMT12"]), DIRECTIONS[0]).comparisons
        judged = [x for x in judged if x.preference != TIE and {x.first, x.second} <= {*names}]
        known = [x for x in judged if int(x.segment) <= VARIANT_LINES]
        wins = [
            (*map(names.index, x[:2] if x.preference == FIRST else x[1::-1]), int(x.segment) - 1)
            for x in judged
            if int(x.segment) > VARIANT_LINES
        ]
        counts = Counter(win[:2] for win in wins)
        expected = [
            sum(counts[a, b] / max(counts[a, b] + counts[b, a], 1) for b in range(len(names)))
            for a in range(len(names))
        ]
        winner, loser, line = np.transpose([x for x in wins if x[2] < 2 * VARIANT_LINES])
        columns = []
        for variant in VARIANTS:
            rates = own if variant == LOGISTIC else both
            scores = train_terrorcat(rates, names, known, "", False, variant).scores(rates)
            rho = spearmanr(expected, scores[:, VARIANT_LINES:].mean(axis=1))[0]
            tau = 2 * np.mean(scores[winner, line] > scores[loser, line]) - 1
            columns.append([f"{rho:.2f}", f"{tau:.2f}"])
        rows = zip(["Systems, Spearman", "Sentences, Kendall"], *columns, strict=True)
        return table(["", *(f"`{name}`" for name in VARIANTS)], rows)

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

    def gibbs(self) -> str:
        experts, crowd = (read_tasks(str(self.judgements / x)) for x in (YEARS["WMT10"], CROWD))
        tasks = [task for task in experts if "German" not in task and task in crowd]
        usual, sampled, sizes = learners(), learners(gibbs=True), (SIZES[0], SIZES[-2])
        models = {f"`{name}`": usual[name] for name in ("students-geometric", *CHAINS)}
        models |= {f"`{name}`, `--gibbs`": sampled[name] for name in CHAINS}
        columns = []
        for training in {}, {x: Tally.of(crowd[x]) for x in tasks}:
            found = [
                perplexities(Tally.of(experts[x]), 0, models, training.get(x), sizes) for x in tasks
            ]
            means = ([np.mean([x[name][size] for x in found]) for size in sizes] for name in models)
            columns.append([f"{few:.2f}, {many:.2f}" for few, many in means])
        header = [f"After {sizes[0]}, and {sizes[1]:,}", "From experts", "From the crowd"]
        return table(header, zip(models, *columns, strict=True))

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
        figure.savefig(IMAGES / "perplexity.png", dpi=90, metadata={"Software": None})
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


PARTS = ["wmt12", "own", "tuners", "tables", "terrorcat", "variants"]
PARTS += ["wmt15", "simulated", "perplexity", "gibbs"]


@click.command(help=__doc__)
@click.argument("judgements", type=Path)
@click.argument("corpora", type=Path)
@click.option("--work", type=Path, default=ROOT / "work", help="For what it and systems.py make.")
@click.option("--peers", type=Path, help="Other systems' output, for the part `tables`.")
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True)
def main(judgements: Path, corpora: Path, work: Path, peers: Path | None, parts: list[str]) -> None:
    (work / "competitions").mkdir(parents=True, exist_ok=True)
    lab = Lab(judgements, corpora, work / "competitions", work / "systems", peers)
    for part in parts or [part for part in PARTS if peers or part != "tables"]:
        publish(RESULTS / "evaluation.md", part, getattr(lab, part)())


if __name__ == "__main__":
    main()
