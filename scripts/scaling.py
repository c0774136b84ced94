"""Measures how time and memory grow, and rewrites those tables of docs/speed.md.

It takes the model that benchmark.py leaves in its work folder.
"""

import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

import click
import psutil
from common import ROOT, TREEMT, Data, measure, publish, score, table, treemt, typical

from treemt.model.stored import open_model, read_system

PAGE = ROOT / "docs" / "speed.md"
FAST = ROOT / "configs" / "fast.toml"
COMMON_WORDS = 50  # are the same in every copy of a corpus
TREE_WORD, TEXT_WORD = re.compile(r"[^ ()]+(?=\))"), re.compile(r"[^ \n]+")


def varied(path: Path, word: re.Pattern[str]) -> Callable[[int], str]:
    """Gives the n-th copy of a file, in which all but the commonest words are new."""
    text = path.read_text(encoding="utf-8")
    kept = {form for form, _ in Counter(word.findall(text)).most_common(COMMON_WORDS)}
    return lambda n: word.sub(lambda m: m[0] if m[0] in kept or not n else f"{n}_{m[0]}", text)


@dataclass(frozen=True)
class Scaling:
    data: Data  # of brackets alone
    model: Path
    work: Path

    def copies(self, count: int) -> Data:
        folder = self.work / f"times-{count}" / self.data.folder.name
        if not (folder / "train.align").exists():
            folder.mkdir(parents=True, exist_ok=True)
            for name, word in (
                ("train.en.tree", TREE_WORD),
                (self.data.target("train").name, TEXT_WORD),
            ):
                copy = varied(self.data.folder / name, word)
                (folder / name).write_text("".join(map(copy, range(count))), encoding="utf-8")
            (folder / "train.align").write_bytes(
                (self.data.folder / "train.align").read_bytes() * count
            )
        return Data(folder, "brackets")

    def trees(self, count: int) -> Path:
        """Training trees, each with one word that no other has."""
        lines = (self.data.folder / "train.en.tree").read_text(encoding="utf-8").splitlines(True)
        path = self.work / f"{count}.tree"
        with path.open("w", encoding="utf-8") as file:
            for number, line in enumerate(islice(cycle(lines), count)):
                file.write(TREE_WORD.sub(rf"\g<0>{number}", line, count=1))
        return path

    def jobs(self) -> str:
        commands: dict[str, list[object]] = {
            "Extract, 10× the corpus": [
                "extract",
                *self.copies(10).corpus_flags(),
                "--out",
                self.work / "x",
            ],
            "Decode 4,000 trees": ["decode", self.model, self.trees(4000)],
        }
        rows = []
        for name, command in commands.items():
            runs, results = [], set()
            for jobs in (1, 2) * 3:
                runs.append(measure([*TREEMT, *command, "--jobs", jobs], self.work / "out"))
                results.add(
                    (self.work / "out").read_bytes() + (self.work / "x/manifest.json").read_bytes()
                )
            one, two = typical(runs[::2]).seconds, typical(runs[1::2]).seconds
            same = "identical" if len(results) == 1 else "DIFFERENT"
            rows.append([name, f"{one:.1f} s", f"{two:.1f} s", f"**{one / two:.2f}**", same])
        return table(["Median of 3", "`--jobs 1`", "`--jobs 2`", "Times faster", "Output"], rows)

    def length(self) -> str:
        """Sentences of 10 words, joined under one root. Every input has the same 6,000 words."""
        lines = (self.data.folder / "train.en.tree").read_text(encoding="utf-8").splitlines()
        parts = [x.split(" ", 1)[1][:-1] for x in lines if len(TREE_WORD.findall(x)) == 10][:600]
        sizes, cells, path = (1, 2, 5, 10, 20), [], self.work / "long.tree"
        for size in sizes:
            trees = (" ".join(parts[i : i + size]) for i in range(0, len(parts), size))
            path.write_text("".join(f"(ROOT {tree})\n" for tree in trees), encoding="utf-8")
            command = [*TREEMT, "decode", self.model, path, "--jobs", 1]
            usage = typical([measure(command, self.work / "out") for _ in range(3)])
            cells.append(f"{1000 * usage.seconds * size / len(parts):.0f} ms")
        header = ["Words in a sentence", *(str(10 * size) for size in sizes)]
        return table(header, [["Time for each", *cells]])

    def memory(self) -> str:
        """Shared pages count once: this is the sum of the processes' proportional set sizes."""
        command = [
            *TREEMT,
            "decode",
            self.model,
            self.trees(100_000),
            "--config",
            FAST,
            "--jobs",
            2,
        ]
        marks, cells = (5_000, 10_000, 25_000, 50_000, 75_000, 99_000), []
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
            parent = psutil.Process(process.pid)
            for number, _ in enumerate(process.stdout or ()):
                if number in marks:
                    sizes = [p.memory_full_info() for p in (parent, *parent.children())]
                    cells.append((sum(s.pss for s in sizes), max(s.rss for s in sizes)))
        rows = zip(
            ["All three processes", "The largest alone"], zip(*cells, strict=True), strict=True
        )
        return table(
            ["After lines", *(f"{mark:,}" for mark in marks)],
            [[name, *(f"{size / 1e6:.0f} MB" for size in sizes)] for name, sizes in rows],
        )

    def cluster(self) -> str:
        from distributed import LocalCluster

        data, extraction, rows = Data(self.data.folder), self.work / "extraction", []
        settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
        with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
            remote = ["--scheduler", cluster.scheduler_address]
            treemt("extract", *data.corpus_flags(), *remote, "--out", extraction)
            start = time.perf_counter()
            treemt("train", extraction, *remote, "--out", self.work / "model")
            print(f"trained in {time.perf_counter() - start:.0f} s", file=sys.stderr)
        untuned = self.work / "untuned.toml"
        weights = read_system(open_model(self.model), tuned=False).config.weights
        untuned.write_text("[weights]\n" + "".join(f"{k} = {v}\n" for k, v in weights.items()))
        for name, model in ("On one machine", self.model), ("On two workers", self.work / "model"):
            measure(
                [*TREEMT, "decode", model, *data.trees("test"), "--config", untuned],
                self.work / "out",
            )
            rows.append([name, f"{score(self.work / 'out', data.target('test')):.2f}"])
        return table(["Boosted", "Test BLEU, untuned"], rows)


PARTS = ("jobs", "length", "memory", "cluster")


@click.command(help=__doc__)
@click.argument("corpus", type=click.Path(exists=True, path_type=Path))
@click.option("--model", type=Path, default=ROOT / "work/benchmark/en-de/model", help="For CORPUS.")
@click.option("--work", type=Path, default=ROOT / "work" / "scaling", help="For what it makes.")
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS)
def main(corpus: Path, model: Path, work: Path, parts: tuple[str, ...]) -> None:
    work.mkdir(parents=True, exist_ok=True)
    scaling = Scaling(Data(corpus, "brackets"), model, work)
    for part in parts:
        publish(PAGE, part, getattr(scaling, part)())


if __name__ == "__main__":
    main()
