"""Measures PRO, and rewrites the tables of the manual.

`synthetic` is the experiment of Figure 3 in Hopkins and May (2011). `bleu` tunes copies of a MODEL
by each method, on a CORPUS such as en-de. What is already in --work is not tuned again.
"""

import json
import shutil
from itertools import islice
from pathlib import Path
from statistics import mean

import click
import numpy as np
from common import (
    RESULTS,
    ROOT,
    TREEMT,
    Data,
    conllu_sentences,
    measure,
    publish,
    score,
    table,
    treemt,
)
from scipy.sparse import csr_array

from treemt.data.formats.lines import read_lines
from treemt.training.tuning.pro import Pool, optimise

PAGE = RESULTS / "other-systems.md"
SENTENCES, CANDIDATES, HIGHEST, NOISE = 500, 100, 500, 500
DIMENSIONS, SEEDS = (10, 30, 100, 300, 1000), (1, 2, 3)
TUNERS = {
    "Minimum risk": ([], SEEDS),
    "PRO": (["--method", "pro"], SEEDS),
    "PRO with word pairs": (["--method", "pro", "--word-pairs"], SEEDS[:1]),
}


@click.group(help=__doc__)
def main() -> None:
    pass


def cosine(dimensions: int, noise: float, seed: int) -> float:
    """How near PRO comes to the weights that gave a random pool its gold scores."""
    random, size = np.random.default_rng([seed, dimensions]), (SENTENCES * CANDIDATES, dimensions)
    wanted, features = random.normal(size=dimensions), HIGHEST * random.random(size, np.float32)
    gold = features @ wanted
    if noise:
        features += noise * random.standard_normal(size, np.float32)
    pool = Pool.of(np.repeat(np.arange(SENTENCES), CANDIDATES), gold, csr_array(features))
    found, _ = optimise(pool, dimensions, random)
    return float(found @ wanted / np.linalg.norm(found) / np.linalg.norm(wanted))


@main.command()
def synthetic() -> None:
    """The cosine between the learned weights and the true ones, by dimension."""
    rows = [
        [title, *(f"{mean(cosine(size, noise, x) for x in SEEDS):.3f}" for size in DIMENSIONS)]
        for title, noise in (("PRO", 0), ("PRO, with noise", NOISE))
    ]
    publish(PAGE, "synthetic", table(["Dimensions", *(f"{x:,}" for x in DIMENSIONS)], rows))


def first_of_dev(data: Data, count: int, work: Path) -> list[str | Path]:
    """The flags that tune on so many sentences of `dev`."""
    trees, _, annotations = data.trees("dev")
    for name, path in ("trees", trees), ("reference", data.target("dev")):
        lines = islice(read_lines(str(path)), count)
        (work / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    parses = conllu_sentences(annotations)[:count]
    (work / "annotations").write_text("".join(f"{parse}\n\n" for parse in parses), "utf-8")
    return [x for name in ("trees", "annotations", "reference") for x in (f"--{name}", work / name)]


def tuned(model: Path, data: Data, flags: list[object], work: Path) -> list[float]:
    """BLEU on the tuning set and on `test`, and the seconds of tuning."""
    if not (done := work / "run.json").exists():
        shutil.rmtree(work, ignore_errors=True)
        copy, output = shutil.copytree(model, work / "model"), work / "test.out"
        usage = measure([*TREEMT, "tune", copy, *flags], work / "tune")
        output.write_text(treemt("decode", copy, *data.trees("test")), "utf-8")
        on_dev = float((work / "tune").read_text().split()[-1])
        done.write_text(json.dumps([on_dev, score(output, data.target("test")), usage.seconds]))
    return [*json.loads(done.read_text())]


@main.command()
@click.argument("model", type=Path)
@click.argument("corpus", type=Path)
@click.option("--sentences", type=int, default=500, help="Of dev, to tune on.")
@click.option("--work", type=Path, default=ROOT / "work" / "tuners", help="For what it makes.")
def bleu(model: Path, corpus: Path, sentences: int, work: Path) -> None:
    """Test BLEU by tuner and seed."""
    (work := work / f"{corpus.name}-{sentences}").mkdir(parents=True, exist_ok=True)
    data, rows = Data(corpus), []
    dev = first_of_dev(data, sentences, work)
    for n, (title, (flags, seeds)) in enumerate(TUNERS.items()):
        runs = (tuned(model, data, [*dev, *flags, "--seed", x], work / f"{n}-{x}") for x in seeds)
        on_dev, on_test, seconds = zip(*runs, strict=True)
        each = ", ".join(f"{x:.1f}" for x in on_test)
        rows.append(
            [title, f"{mean(on_dev):.1f}", each, f"{mean(on_test):.1f}", f"{mean(seconds):.0f} s"]
        )
    header = ["BLEU", "Tuning set", "Test, by seed", "Test, mean", "Tuning"]
    publish(PAGE, "bleu", table(header, rows))


if __name__ == "__main__":
    main()
