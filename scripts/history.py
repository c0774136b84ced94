"""Measures the system of Hopkins and Kuhn (2007) on en-de, with and without its history, and
rewrites that table and plot in the manual."""

from pathlib import Path
from statistics import mean

import click
from common import IMAGES, ROOT, publish, table
from results import PAGE, Lab, proved, records

BUDGETS = (0, 1, 4, 40, 400, 4000)
SYSTEMS = {"With the history": "", "Without": "[weights]\nhistory = 0"}


def plot(lab: Lab, outputs: dict[str, list[Path]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3), layout="constrained")
    panels = figure.subplots(1, 3)
    for label, runs in outputs.items():
        curves = {
            "Log-probability of a sentence": [mean(x["score"] for x in records(r)) for r in runs],
            "BLEU": [*map(lab.score, runs)],
            "Proved optimal, %": [*map(proved, runs)],
        }
        for panel, (title, values) in zip(panels, curves.items(), strict=True):
            panel.plot([*map(str, BUDGETS)], values, "o-", label=label)
            panel.set(title=title, xlabel="steps a node")
            panel.grid(alpha=0.3)
    panels[0].legend()
    figure.savefig(IMAGES / "history.png", dpi=100, metadata={"Software": None})


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--work", type=Path, default=ROOT / "work" / "results", help="For models and output.")
def main(corpora: Path, work: Path) -> None:
    lab = Lab(corpora / "en-de", work / "en-de")
    lab.work.mkdir(parents=True, exist_ok=True)
    model = lab.model(config=ROOT / "configs" / "paper.toml")
    outputs, rows = {}, []
    for number, (label, settings) in enumerate(SYSTEMS.items()):
        flags = "annotated", "--config", lab.config(f"history-{number}", settings)
        outputs[label] = [
            lab.decode(f"history-{number}-{steps}", model, *flags, "--steps", steps)
            for steps in BUDGETS
        ]
        default = outputs[label][BUDGETS.index(400)]
        rows.append([label, lab.both(default), f"{proved(default):.1f}%"])
    publish(PAGE, "history", table(["`--config paper`", "BLEU / chrF", "Proved optimal"], rows))
    plot(lab, outputs)


if __name__ == "__main__":
    main()
