"""Trains, tunes and scores a model of each prepared corpus, and rewrites their table.

CORPORA/en-de holds SPLIT.de, SPLIT.en.tree, SPLIT.en.conllu.gz and train.align, and CORPORA/en-ja
the like. The further parts print BLEU without each part of the system, and plot search budgets.
What is already in the work folder is not made again, so an interrupted run resumes.
"""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import click
from common import PAIRS, RESULTS, ROOT, Data, hardware, publish, score, table, treemt

PAGE = RESULTS / "quality.md"
# For each part of the input, the kind of `Data` that leaves it out
INPUTS = {"Annotations": "brackets", "Brackets": "conllu"}
PEERS = {"moses": "Moses, phrase-based", "travatar": "Travatar, tree-to-string"}
WITHOUT = {
    "Both language models": "[weights]\nlm = 0\nclass_lm = 0",
    "The class language model": "[weights]\nclass_lm = 0",
    "Expected words": "[weights]\nexpected = 0\nexpected_odds = 0",
    "Guesses from spelling": "[weights]\nspelled = 0\nrespelled = 0\nspelling = 0",
    "The rule node classifier": "[weights]\nrule_node = 0\ninner_node = 0",
    "The template classifier": "[weights]\ntemplate = 0\nnetwork = 0\nfrequency = 0.3\n"
    "[decode]\ntemplate_beam = inf",
    "The push right classifier": "[weights]\npush_right = 0",
    "The push left classifier": "[weights]\npush_left = 0",
}
BUDGETS = (0, 40, 400, 2000, 10_000)


@dataclass(frozen=True)
class Lab:
    """The experiments on one language pair."""

    corpus: Path
    work: Path

    def model(self, kind: str = "annotated", config: Path | None = None) -> Path:
        model = self.work / (config.stem if config else kind)
        if not model.exists():
            flags = ["--config", config] if config else []
            extraction = self.work / "extraction"
            treemt("extract", *Data(self.corpus, kind).corpus_flags(), *flags, "--out", extraction)
            treemt("train", extraction, *flags, "--out", model)
        return model

    def config(self, name: str, text: str) -> Path:
        path = self.work / f"{name}.toml"
        path.write_text(text + "\n")
        return path

    def decode(self, name: str, model: Path, kind: str, *flags: object) -> Path:
        """The translations of `test`. Their records lie beside them."""
        text = self.work / f"{name}.out"
        if not text.exists():
            trees = Data(self.corpus, kind).trees("test")
            output = treemt("decode", model, *trees, "--format", "jsonl", *flags)
            text.with_suffix(".jsonl").write_text(output, encoding="utf-8")
            lines = (record["translation"] + "\n" for record in records(text))
            text.write_text("".join(lines), encoding="utf-8")
        return text

    def tuned(self, name: str, model: Path, kind: str = "annotated", settings: str = "") -> Path:
        """Tunes a copy of the model, and decodes with it."""
        copy, flags = self.work / f"{name}-tuned", ["--config", self.config(name, settings)]
        if not (copy / "weights.toml").exists():
            shutil.copytree(model, copy, dirs_exist_ok=True)
            treemt("tune", copy, *Data(self.corpus, kind).tuning_flags(), *flags)
        search = self.config("search", "".join(settings.partition("[decode]")[1:]))
        return self.decode(name, copy, kind, "--config", search)

    def default(self, kind: str = "annotated") -> Path:
        return self.tuned(kind, self.model(kind), kind)

    def searched(self, flag: str, value: int) -> Path:
        self.default()  # which tunes the model that is searched here
        return self.decode(
            f"{flag}-{value}", self.work / "annotated-tuned", "annotated", f"--{flag}", value
        )

    def score(self, output: Path, metric: str = "bleu") -> float:
        return score(output, Data(self.corpus).target("test"), metric)

    def both(self, output: Path) -> str:
        return f"{self.score(output):.1f} / {self.score(output, 'chrf'):.1f}"


def records(output: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in output.with_suffix(".jsonl").read_bytes().splitlines()]


def proved(output: Path) -> float:
    return 100 * mean(record["optimal"] for record in records(output))


def quality(labs: list[Lab], peers: Path | None) -> None:
    rows = [
        [title, *(lab.both(peers / f"{lab.corpus.name}.test.{name}") for lab in labs)]
        for name, title in PEERS.items()
        if peers
    ]
    rows.append(["**treemt**", *(lab.both(lab.default()) for lab in labs)])
    rows.append(["treemt's BLEU with tuning seeds 1, 2 and 3", *map(seeds, labs)])
    untuned = [lab.decode("untuned", lab.model(), "annotated") for lab in labs]
    rows.append(["treemt, untuned", *map(Lab.both, labs, untuned)])
    if peers:
        rows.append(["Highest p against either peer", *(p_value(lab, peers) for lab in labs)])
    publish(PAGE, "quality", table(["BLEU / chrF", *PAIRS], rows))


def seeds(lab: Lab) -> str:
    others = [lab.tuned(f"seed-{n}", lab.model(), settings=f"[tune]\nseed = {n}") for n in (2, 3)]
    return ", ".join(f"{lab.score(output):.1f}" for output in (lab.default(), *others))


def p_value(lab: Lab, peers: Path) -> str:
    flags = ["--reference", Data(lab.corpus).target("test"), "--metric", "bleu", "--metric", "chrf"]
    found = []
    for name in PEERS:
        peer = peers / f"{lab.corpus.name}.test.{name}"
        found += json.loads(treemt("score", peer, lab.default(), *flags, "--json"))
    return f"{max(result['p_value'] or 0 for result in found):.3f}"


def ablations(labs: list[Lab]) -> None:
    columns = []
    for lab in labs:
        minimal = lab.model(config=lab.config("minimal-rules", "[extract]\nminimal = true"))
        outputs = [lab.tuned("minimal", minimal), *map(lab.default, INPUTS.values())]
        for title, settings in WITHOUT.items():
            name = "without-" + title.lower().replace(" ", "-")
            outputs.append(lab.tuned(name, lab.model(), settings=settings))
        whole = lab.score(lab.default())
        columns.append([f"{bleu:.1f} ({bleu - whole:+.1f})" for bleu in map(lab.score, outputs)])
    rows = zip(["Composed rules", *INPUTS, *WITHOUT], *columns, strict=True)
    click.echo(table(["BLEU without", *PAIRS], rows))


def budget(labs: list[Lab]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3), layout="constrained")
    panels = figure.subplots(1, 3)
    for lab in labs:
        outputs = [lab.searched("steps", steps) for steps in BUDGETS]
        scores = [mean(record["score"] for record in records(output)) for output in outputs]
        curves = {
            "Model score, below the best found": [value - scores[-1] for value in scores],
            "BLEU": [lab.score(output) for output in outputs],
            "Proved optimal, %": [proved(output) for output in outputs],
        }
        for panel, (title, values) in zip(panels, curves.items(), strict=True):
            panel.plot(list(map(str, BUDGETS)), values, "o-", label=lab.corpus.name)
            panel.set(title=title, xlabel="steps a node")
            panel.grid(alpha=0.3)
    panels[0].legend()
    figure.savefig(labs[0].work.with_name("budget.png"), dpi=100, metadata={"Software": None})
    lab = labs[0]
    output = lab.searched("time-limit", 1)
    text = (
        f"With `--time-limit 1`, {proved(output):.1f}% of the {lab.corpus.name} sentences are"
        f" proved optimal, at BLEU {lab.score(output):.1f}\n({hardware()})."
    )
    click.echo(text)


PARTS = ("quality", "ablations", "budget")


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--peers", type=Path, help="A folder with PAIR.test.moses and PAIR.test.travatar.")
@click.option("--work", type=Path, default=ROOT / "work" / "results", help="For models and output.")
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS)
def main(corpora: Path, peers: Path | None, work: Path, parts: list[str]) -> None:
    labs = [Lab(corpora / pair, work / pair) for pair in PAIRS]
    for lab in labs:
        lab.work.mkdir(parents=True, exist_ok=True)
    if "quality" in parts:
        quality(labs, peers)
    if "ablations" in parts:
        ablations(labs)
    if "budget" in parts:
        budget(labs)


if __name__ == "__main__":
    main()
