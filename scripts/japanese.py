"""Translates KFTT from Japanese into English in several ways, and prints their scores.

Systems with one parser share a folder, so make does their common stages once. Those that are
measured already, in --work, are not run again.
"""

import json
import shlex
from pathlib import Path

import click
from common import ROOT, TREEMT, measure, table, treemt
from pipelines import SPLITS, Pipelines

GRAMMARS = ("phrase", "tree-labeling")
RULES = "PREORDER=ja-en", "ROLES=learn"
# The folder, and the variables
WAYS = {
    "Plain": ("keyaki", ()),
    "`ja-en`, with roles": ("keyaki", RULES),
    "And zero subjects": ("keyaki", (*RULES, "ZERO_SUBJECTS=yes")),
    "No treebank: plain": ("links", ()),
    "No treebank: `inversions`": ("links", ("PREORDER=inversions",)),
}


def scores(runs: Pipelines, grammar: str, folder: str, variables: tuple[str, ...]) -> list[str]:
    """BLEU and RIBES, on dev and on test."""
    if grammar == "phrase" and not variables:  # which has no parser
        folder = "keyaki"
    work = runs.work / f"ja-en-{folder}"
    if not (done := work / f"{'-'.join([grammar, *variables])}.json").exists():
        work.mkdir(parents=True, exist_ok=True)
        files = [
            f"{prefix}{role}={runs.text('KFTT', split, side)}"
            for prefix, split in SPLITS.items()
            for side, role in enumerate(("TARGET", "SOURCE"))
        ]
        treebank = runs.treebanks / "keyaki" / "train.tree.gz"
        files += [f"TREEBANK={treebank}" if folder == "keyaki" else "PARSER=learn", runs.lean()]
        make = (
            "make",
            "-C",
            ROOT,
            "-f",
            "treemt/training/pipeline/pipeline.mk",
            "pipeline",
            f"WORK={work}",
        )
        command = [*make, f"TREEMT={shlex.join(TREEMT)}", f"GRAMMAR={grammar}", *files, *variables]
        measure(command, done.with_suffix(".make"))
        measure(
            [*TREEMT, "translate", work / "model", runs.text("KFTT", "dev", 1)], work / "dev.out"
        )
        found = []
        for split in "dev", "test":
            (out := done.with_suffix(f".{split}")).write_bytes((work / f"{split}.out").read_bytes())
            flags = "--tokenize", "auto", "--metric", "bleu", "--metric", "ribes", "--json"
            rows = json.loads(
                treemt("score", out, "--reference", runs.text("KFTT", split, 0), *flags)
            )
            found.append(" / ".join(f"{row['score']:.1f}" for row in rows))
        done.write_text(json.dumps(found))
    return list(json.loads(done.read_text()))


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(path_type=Path, resolve_path=True))
@click.argument("treebanks", type=click.Path(path_type=Path, resolve_path=True))
@click.option("--work", type=click.Path(path_type=Path, resolve_path=True), default=ROOT / "work")
def main(corpora: Path, treebanks: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    runs = Pipelines(corpora, treebanks, work, "")
    rows = [
        [name, *(cell for grammar in GRAMMARS for cell in scores(runs, grammar, *way))]
        for name, way in WAYS.items()
    ]
    header = "BLEU / RIBES", "Phrases, `dev`", "`test`", "Tree labeling, `dev`", "`test`"
    click.echo(table(header, rows))


if __name__ == "__main__":
    main()
