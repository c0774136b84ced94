"""Compares treemt's grammars with those of Moses and Travatar, and prints the tables.

Travatar's own system is the one that benchmark.py leaves in its work folder.
"""

import filecmp
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import click
from common import (
    ROOT,
    TREEMT,
    Data,
    measure,
    score,
    table,
    travatar_tuning,
    treemt,
)

from treemt.data.formats.escapes import with_moses_escapes

VARIABLE = "[X][X]"
Rule = tuple[str, str, tuple[int, ...]]  # the sides, and the variables' order in the target


def fields(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8", newline="\n") as file:
        yield from (line.rstrip("\n").split(" ||| ") for line in file)


def moses_rules(path: Path, link_column: int) -> Iterator[Rule]:
    for row in fields(path):
        source, target = (side.removesuffix(" [X]") for side in row[:2])
        words, order = source.split(" "), tuple[int, ...]()
        if source.count(VARIABLE) > 1:
            links = sorted(
                (int(j), int(i)) for i, j in re.findall(r"(\d+)-(\d+)", row[link_column])
            )
            order = tuple(i for _, i in links if words[i] == VARIABLE)
        yield source, target, order


def keys(rules: Iterable[Rule]) -> set[int]:
    return set(map(hash, rules))


def cpu_seconds(command: Sequence[object]) -> float:
    before = os.times()
    subprocess.run([*map(str, command), "--jobs", "1"], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


@dataclass(frozen=True)
class Comparison:
    data: Data
    work: Path

    def rule_sets(self, moses: Path, hiero_pairs: int) -> str:
        rows, theirs, log = [], self.work / "moses", self.work / "out"
        for kind, count in ("phrase", None), ("hiero", hiero_pairs):
            source, target, align = (
                self._head(name, count, False) for name in ("en", "de", "align")
            )
            flags = "--source", source, "--target", target, "--align", align
            treemt("grammar", "--kind", kind, *flags, "--out", self.work / "ours")
            files = [*(self._head(name, count, True) for name in ("de", "en")), align, theirs]
            if kind == "phrase":
                measure([moses / "extract", *files, 7], log)
            else:
                limits = "--MaxSpan", 10, "--MaxSymbolsSource", 5, "--MinHoleSource", 1
                measure([moses / "extract-rules", *files, *limits, "--OnlyDirect"], log)
            a, b = keys(moses_rules(self.work / "ours", 3)), keys(moses_rules(theirs, 2))
            pairs = len(align.read_bytes().splitlines())
            rows.append([kind, *(f"{n:,}" for n in (pairs, len(a & b), len(a - b), len(b - a)))])
        return table(["Kind", "Pairs", "Rules in both", "Only treemt's", "Only Moses'"], rows)

    def with_release(self, release: Path, pairs: int) -> str:
        """Whether another treemt writes the same tables, and trains the same grammars."""
        de, trees, align = (self._head(x, pairs, False) for x in ("de", "en.tree", "align"))
        corpus = "--trees", trees, "--target", de, "--align", align
        into_english = "--source", de, "--target-trees", trees, "--align", align, "--reverse-links"
        (config := self.work / "rules.toml").write_text("[train]\nneural_passes = 0\nclasses = 2\n")
        programs, rows = {"theirs": [str(release)], "ours": TREEMT}, list[list[str]]()

        def compare(name: str, commands: Sequence[Sequence[object]], file: str = "") -> None:
            """The last of the `commands` lacks its --out. `file` is the one to compare in that."""
            outs, seconds = [self.work / f"{who}-{len(rows)}" for who in programs], []
            for out, program in zip(outs, programs.values(), strict=True):
                whole = [*commands[:-1], [*commands[-1], "--out", out]]
                seconds.append(f"{sum(cpu_seconds([*program, *x]) for x in whole):.1f}")
            is_same = filecmp.cmp(outs[0] / file, outs[1] / file, shallow=False)
            rows.append([name, "yes" if is_same else "no", *seconds])

        for kind in "ghkm", "phrase", "hiero", "samt":
            for direction in "tree-to-string", "string-to-tree":
                flags = "--kind", kind, "--direction", direction
                compare(f"grammar {kind}, {direction}", [["grammar", *flags, *corpus]])
        compare("grammar ghkm, for Travatar", [["grammar", "--format", "travatar", *corpus]])
        for kind, files in (
            *((kind, corpus) for kind in ("phrase", "hiero", "samt")),
            *((kind, into_english) for kind in ("samt", "string-to-tree")),
        ):
            extract = ["extract", "--grammar", kind, *files, "--out", self.work / "extraction"]
            train = ["train", self.work / "extraction", "--config", config]
            compare(f"train {kind}, {files[2]}", [extract, train], "grammar.arrays")
        return table(["Command", "Same bytes", "Its CPU seconds", "Ours"], rows)

    def _head(self, suffix: str, count: int | None, escaped: bool) -> Path:
        path = self.work / f"{'escaped' if escaped else 'plain'}.{suffix}"
        with (self.data.folder / f"train.{suffix}").open(encoding="utf-8") as file:
            text = "".join(islice(file, count))
        path.write_text(with_moses_escapes(text) if escaped else text, encoding="utf-8")
        return path

    def decoding(self, travatar: Path, benchmark: Path) -> str:
        rules, config, tuned = (self.work / name for name in ("ghkm", "travatar.ini", "tuned"))
        flags = "--kind", "ghkm", "--format", "travatar", "--top", 20, "--out", rules
        treemt("grammar", *self.data.corpus_flags(), *flags)
        own = (benchmark / "trained/model/travatar.ini").read_text()
        config.write_text(re.sub(r"(?<=\[tm_file\]\n).*", str(rules), own))
        shutil.rmtree(tuned, ignore_errors=True)
        command = travatar_tuning(travatar.parent.parent, config, self.data, tuned)
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        rows, output = [], self.work / "out"
        for name, folder in ("Its own", benchmark / "tuned"), ("treemt's", tuned):
            command = [travatar / "travatar", "-config_file", folder / "travatar.ini"]
            measure([*command, "-pop_limit", 200], output, self.data.folder / "test.en.tree")
            rows.append([name, f"{score(output, self.data.target('test')):.1f}"])
        return table(["Travatar's rule table", "en-de test BLEU"], rows)


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--moses", type=Path, help="The folder of Moses' extract and extract-rules.")
@click.option("--travatar", type=Path, help="The folder src/bin of a built Travatar.")
@click.option("--release", type=Path, help="The program of another version of treemt.")
@click.option("--release-pairs", default=1200, help="The first so many, for --release.")
@click.option("--hiero-pairs", default=5000, help="The first so many: all fill 5 GB.")
@click.option("--benchmark", type=Path, default=ROOT / "work/benchmark", help="Its work folder.")
@click.option("--work", type=Path, default=ROOT / "work" / "grammars", help="For what it makes.")
def main(
    corpora: Path,
    moses: Path | None,
    travatar: Path | None,
    release: Path | None,
    release_pairs: int,
    hiero_pairs: int,
    benchmark: Path,
    work: Path,
) -> None:
    if not (moses or travatar or release):
        raise click.UsageError("Give --moses, --travatar or --release.")
    work.mkdir(parents=True, exist_ok=True)
    comparison = Comparison(Data(corpora / "en-de", "brackets"), work.resolve())
    if release:
        print(comparison.with_release(release.resolve(), release_pairs))
    if moses:
        print(comparison.rule_sets(moses, hiero_pairs))
    if travatar:
        print(comparison.decoding(travatar.resolve(), benchmark / "en-de"))


if __name__ == "__main__":
    main()
