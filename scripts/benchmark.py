"""Times treemt beside Travatar, and prints the table."""

import shlex
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import click
from common import (
    PAIRS,
    ROOT,
    TREEMT,
    Data,
    Usage,
    hardware,
    measure,
    score,
    table,
    travatar_tuning,
    typical,
)

MINIMAL = "-binarize none -compose 1 -src_lex_len 0 -term_len 999 -nonterm_len 999 -attach top"
Command = Sequence[object]


def words(command: Command) -> str:
    return shlex.join(map(str, command))


def shell(*lines: str) -> Command:
    return ["bash", "-eo", "pipefail", "-c", "\n".join(lines)]


@dataclass(frozen=True)
class Bench:
    data: Data
    work: Path
    travatar: Path | None
    runs: int

    def compare(self, job: str, ours: Command, theirs: Command, runs: int) -> list[str]:
        """The two take turns, so that a change in the machine's speed falls on both."""
        commands = {"treemt": ours, **({"travatar": theirs} if self.travatar else {})}
        usages: dict[str, list[Usage]] = {name: [] for name in commands}
        for _ in range(runs):
            for name, command in commands.items():
                usages[name].append(
                    measure(command, self.work / name, self.data.folder / "test.en.tree")
                )
        found = {name: typical(runs) for name, runs in usages.items()}
        cells = []
        for name, usage in found.items():
            cells.append(f"{usage.seconds:.1f} s, {usage.megabytes:,.0f} MB")
            if job.startswith("Decode"):
                cells[-1] += f", BLEU {score(self.work / name, self.data.target('test')):.1f}"
        ratio = (
            f"**{found['travatar'].seconds / found['treemt'].seconds:.1f}**"
            if self.travatar
            else ""
        )
        return [job, self.data.folder.name, cells[0], "".join(cells[1:]), ratio]

    def training(self) -> list[str]:
        extraction, model = self.work / "extraction", self.work / "model"
        ours = shell(
            words(
                [*TREEMT, "extract", *self.data.corpus_flags(), "--jobs", 2, "--out", extraction]
            ),
            words([*TREEMT, "train", extraction, "--jobs", 2, "--out", model]),
            words([*TREEMT, "tune", model, *self.data.tuning_flags(), "--jobs", 2]),
        )
        theirs = self._travatar_training(self.travatar.parent.parent) if self.travatar else []
        return self.compare("Extract, train and tune, two cores", ours, theirs, 1)

    def _travatar_training(self, home: Path) -> Command:
        """Its language model is made beforehand, and is not timed."""
        folder, arpa, binary = self.data.folder, self.work / "lm.arpa", self.work / "lm.binary"
        trained, tuned = self.work / "trained", self.work / "tuned"
        measure([*TREEMT, "lm", self.data.target("train")], arpa)
        measure([home / "src/kenlm/lm/build_binary", arpa, binary], self.work / "lm")
        for old in trained, tuned:
            shutil.rmtree(old, ignore_errors=True)
        train = {
            "-travatar_dir": home,
            "-work_dir": trained,
            "-src_file": folder / "train.en.tree",
            "-trg_file": self.data.target("train"),
            "-align_file": folder / "train.align",
            "-lm_file": binary,
            "-threads": 2,
        }
        return shell(
            words([home / "script/train/train-travatar.pl", *chain(*train.items())]),
            words(travatar_tuning(home, trained / "model" / "travatar.ini", self.data, tuned)),
        )

    def decoding(self, job: str, our_flags: Command, their_flags: Command) -> list[str]:
        trees, config = self.data.trees("test"), self.work / "tuned" / "travatar.ini"
        ours = [*TREEMT, "decode", self.work / "model", *trees, "--jobs", 1, *our_flags]
        theirs = [f"{self.travatar}/travatar", "-config_file", config, *their_flags]
        return self.compare(job, ours, theirs, self.runs)

    def extraction(self) -> list[str]:
        folder, out = self.data.folder, self.work / "minimal"
        flags = [*Data(folder, "brackets").corpus_flags(), "--minimal", "--binarize", "none"]
        ours = shell(
            words([*TREEMT, "extract", *flags, "--jobs", 1, "--out", out]),
            words([*TREEMT, "rules", out]),
        )
        files = [folder / "train.en.tree", self.data.target("train"), folder / "train.align"]
        theirs = shell(
            words([f"{self.travatar}/forest-extractor", *MINIMAL.split(), *files])
            + " | LC_ALL=C sort | LC_ALL=C uniq -c"
        )
        return self.compare("Extract and count minimal rules", ours, theirs, self.runs)


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--travatar", type=Path, help="The folder src/bin of a built Travatar.")
@click.option(
    "--work", type=Path, default=ROOT / "work" / "benchmark", help="For models and output."
)
@click.option("--runs", default=3, help="Of each job but training.")
def main(corpora: Path, travatar: Path | None, work: Path, runs: int) -> None:
    travatar = travatar and travatar.resolve()
    benches = [Bench(Data(corpora / pair), work.resolve() / pair, travatar, runs) for pair in PAIRS]
    for bench in benches:
        bench.work.mkdir(parents=True, exist_ok=True)
    fast = ["--config", ROOT / "configs" / "fast.toml"], ["-pop_limit", 100]
    rows = [bench.training() for bench in benches]
    rows += [bench.decoding("Decode `test`, defaults", [], []) for bench in benches]
    rows += [bench.decoding("Decode `test`, fast", *fast) for bench in benches]
    rows += [bench.extraction() for bench in benches]
    found = table(["Job", "Corpus", "treemt", "Travatar", "Times faster"], rows)
    click.echo(f"{found}\n\nMeasured on {hardware()}.")


if __name__ == "__main__":
    main()
