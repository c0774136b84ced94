"""Compares the learners of `treemt preorder` on en-ja, and rewrites their table in the manual."""

import json
import tempfile
from pathlib import Path

import click
from common import RESULTS, conllu_sentences, publish, table, treemt

from treemt.data.formats.lines import read_lines

TRAINED, TESTED = slice(4000), slice(-1000, None)
LEARNERS = ("logistic", "boosted")


def corpus_flags(folder: Path, pairs: slice, out: Path) -> list[object]:
    """Writes a slice of the training pairs as OUT.trees, OUT.target and OUT.align.

    Returns the flags that give treemt those files."""
    trees = conllu_sentences(folder / "train.en.conllu.gz")
    records = {
        "trees": [tree + "\n" for tree in trees],
        "target": [*read_lines(str(folder / "train.ja"))],
        "align": [*read_lines(str(folder / "train.align"))],
    }
    for role, lines in records.items():
        out.with_suffix(f".{role}").write_text("\n".join(lines[pairs]) + "\n", "utf-8")
    return [f"--{role}={out.with_suffix(f'.{role}')}" for role in records]


def row(name: str, scores: dict[str, float]) -> list[str]:
    measures = (f"{scores[key]:.3f}" for key in ("fuzzy_reordering_score", "kendalls_tau"))
    return [name, f"{scores['crossing_percent']:.1f}%", *measures]


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
def main(corpora: Path) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as work:
        train = corpus_flags(corpora / "en-ja", TRAINED, Path(work, "train"))
        test = corpus_flags(corpora / "en-ja", TESTED, Path(work, "test"))
        for learner in LEARNERS:
            treemt("preorder", "train", "--learner", learner, *train, "--out", Path(work, learner))
            found = json.loads(treemt("preorder", "evaluate", Path(work, learner), *test, "--json"))
            rows.append(row(f"`{learner}`", found["model"]))
    unchanged, _, best = found.values()
    rows = [row("Unchanged", unchanged), *rows, row("The best that the trees allow", best)]
    header = ["Order", "Crossing links left", "Fuzzy score", "Kendall's tau"]
    publish(RESULTS / "parsing.md", "learners", table(header, rows))


if __name__ == "__main__":
    main()
