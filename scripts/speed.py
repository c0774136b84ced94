"""Measures time, memory and size, and rewrites the table of the manual.

CORPORA is as for pipelines.py. Each part leaves its rows in --work, and the table has the rows of
all parts that have been run there. Nothing else should be running on the machine.
"""

import json
import os
import shlex
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
from common import (
    RESULTS,
    ROOT,
    TREEMT,
    Usage,
    hardware,
    measure,
    publish,
    table,
    treemt,
    typical,
)
from pipelines import Pipelines
from systems import LEAN, head

HEADER = ["Part", "Job", "Time", "CPU time", "Memory", "Model", "BLEU"]
LINES, CORRECTIONS, TURNS = 600, 10_000, 3
Command = Sequence[object]
Rows = Iterator[list[str]]


@dataclass(frozen=True)
class Bench:
    texts: Pipelines
    release: Path | None
    peer: str

    @property
    def work(self) -> Path:
        return self.texts.work

    def building(self) -> Rows:
        yield self._build("en-sw: `build --no-final`", "en-sw", "en-sw", "--parser", "learn")
        if self.release:
            work = self._emptied("release")
            rules = next(self.release.glob("treemt/**/pipeline.mk"))
            make = ["make", "-C", self.release, "-f", rules, f"TREEMT={shlex.join(TREEMT)}"]
            files = (f"{name}={path}" for name, path in self.texts.files("en-sw").items())
            usage = measure([*make, "pipeline", f"WORK={work}", "PARSER=learn", *files], self._out)
            yield self._built(
                "The same, by the pipeline of the release before", usage, "en-sw", work
            )

    def translating(self) -> Rows:
        source, reference = (
            head(self.texts.text("en-sw", "test", side), LINES, self.work / f"lines.{side}")
            for side in (0, 1)
        )
        ours = [*TREEMT, "translate", self.work / "en-sw/model", source, "--jobs", 1]
        commands: dict[str, Command] = {
            f"en-sw: `translate` of {LINES} lines, on one core": ours,
            "The same, with `--config fast`": [*ours, "--config", "fast"],
        }
        if self.release:
            old = [*TREEMT, "translate", self.work / "release/model", source, "--jobs", 1]
            commands["The same, by the release before"] = ["env", "-C", self.release, *old]
        if self.peer:
            commands["The same, by the peer"] = [*shlex.split(self.peer), source]
        for name, usage, output in self._in_turns(commands):
            yield _row(name, usage, bleu=_bleu(output, reference) if output.read_bytes() else "")

    def starting(self) -> Rows:
        model, taught = self.work / "en-sw/model", self._emptied("taught")
        shutil.copytree(model, taught, copy_function=os.link)
        source, target = (
            head(self.texts.text("en-sw", "train", side), CORRECTIONS, self.work / f"taught.{side}")
            for side in (0, 1)
        )
        treemt("learn", taught, "--source", source, "--target", target)
        line = head(self.texts.text("en-sw", "test", 0), 1, self.work / "line")
        commands = {
            "en-sw: one sentence, from start to exit": [*TREEMT, "translate", model, line],
            f"The same, with {CORRECTIONS:,} corrections": [*TREEMT, "translate", taught, line],
        }
        return (_row(name, usage) for name, usage, _ in self._in_turns(commands))

    def cluster(self) -> Rows:
        from distributed import LocalCluster

        yield self._build("fr-wo: `build --no-final`", "fr-wo", "fr-wo", "--parser", "learn")
        settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
        with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
            flags = "--parser", "learn", "--scheduler", cluster.scheduler_address
            row = self._build("The same, on two Dask workers", "fr-wo", "cluster", *flags)
        yield [*row[:2], "", "", *row[4:]]  # the workers are not among the command's processes

    def growth(self) -> Rows:
        for corpus, name in ("KFTT/10", "A tenth of KFTT"), ("KFTT", "KFTT"):
            folder, flags = corpus.replace("/", "-"), ("--parser", self.texts.spacy, "--student")
            yield self._build(f"{name}: `build --no-final`", corpus, folder, *flags)
            files = self.work / folder / "model", self.texts.text(corpus, "test", 0)
            usage = measure([*TREEMT, "translate", *files, "--jobs", 1], self._out)
            yield _row("`translate` of its test set, on one core", usage)

    def phrases(self) -> Rows:
        work = self._emptied("phrases")
        flags = "--grammar", "phrase", "--config", self._lean, "--share", self.work / "KFTT"
        treemt(*self._build_arguments("KFTT", work), *flags, "--until", "train")
        dev = "--source", work / "dev/source", "--reference", work / "dev/target"
        usage = measure([*TREEMT, "tune", work / "model", *dev], self._out)
        yield _row("KFTT: `tune` of a lean phrase model", usage, _size(work / "model"))

    def _build(self, name: str, corpus: str, folder: str, *flags: object) -> list[str]:
        work = self._emptied(folder)
        usage = measure([*TREEMT, *self._build_arguments(corpus, work), *flags], self._out)
        return self._built(name, usage, corpus, work)

    def _build_arguments(self, corpus: str, work: Path) -> list[object]:
        return ["build", *self.texts.flags(corpus), "--no-final", "--out", work]

    def _built(self, name: str, usage: Usage, corpus: str, work: Path) -> list[str]:
        bleu = _bleu(work / "test.out", self.texts.text(corpus, "test", 1))
        return _row(name, usage, _size(work / "model"), bleu)

    def _in_turns(self, commands: Mapping[str, Command]) -> Iterator[tuple[str, Usage, Path]]:
        """They take turns, so that a change in the machine's speed falls on all of them."""
        outputs = [self.work / f"out-{n}" for n in range(len(commands))]
        turns = [[*map(measure, commands.values(), outputs)] for _ in range(TURNS)]
        return zip(commands, map(typical, zip(*turns, strict=True)), outputs, strict=True)

    def _emptied(self, name: str) -> Path:
        shutil.rmtree(self.work / name, ignore_errors=True)
        return self.work / name

    @property
    def _out(self) -> Path:
        return self.work / "out"

    @property
    def _lean(self) -> Path:
        (config := self.work / "lean.toml").write_text(LEAN)
        return config


def _row(name: str, usage: Usage, size: str = "", bleu: str = "") -> list[str]:
    seconds = usage.seconds, usage.cpu_seconds
    times = (f"{x:,.{2 if x < 10 else 1 if x < 100 else 0}f} s" for x in seconds)
    return [name, *times, f"{usage.megabytes:,.0f} MB", size, bleu]


def _size(model: Path) -> str:
    return f"{sum(file.stat().st_size for file in model.iterdir()) / 1e6:,.0f} MB"


def _bleu(output: Path, reference: Path) -> str:
    flags = "--reference", reference, "--tokenize", "auto", "--metric", "bleu", "--json"
    return f"{json.loads(treemt('score', output, *flags))[0]['score']:.1f}"


PARTS = ("building", "translating", "starting", "cluster", "growth", "phrases")
FOLDER = click.Path(exists=True, resolve_path=True, path_type=Path)


def report(work: Path) -> str:
    """The table of all parts that have been run in `work`, and the machines that they ran on."""
    rows, machines = [], dict[str, list[str]]()
    for part in PARTS:
        if (file := work / f"{part}.json").exists():
            found = json.loads(file.read_text())
            rows += [["" if n else f"`{part}`", *row] for n, row in enumerate(found["rows"])]
            machines.setdefault(found["machine"], []).append(f"`{part}`")
    notes = (f"Measured on {machine}: {', '.join(parts)}." for machine, parts in machines.items())
    return "\n\n".join([table(HEADER, rows), *notes])


@click.command(help=__doc__)
@click.argument("corpora", type=FOLDER)
@click.option("--work", type=Path, default=ROOT / "work" / "speed", help="For what it makes.")
@click.option("--spacy", default="en_core_web_sm", help="The English model.")
@click.option(
    "--release",
    type=FOLDER,
    help="A checkout of the release before, with its kernels built in place.",
)
@click.option("--peer", default="", help="A command that translates the file given after it.")
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS)
def main(
    corpora: Path, work: Path, spacy: str, release: Path | None, peer: str, parts: list[str]
) -> None:
    work.mkdir(parents=True, exist_ok=True)
    bench = Bench(Pipelines(corpora, Path(), work.resolve(), spacy), release, peer)
    for part in parts:
        found = {"machine": hardware(), "rows": [*getattr(bench, part)()]}
        (work / f"{part}.json").write_text(json.dumps(found))
    publish(RESULTS / "speed.md", "speed", report(work))


if __name__ == "__main__":
    main()
