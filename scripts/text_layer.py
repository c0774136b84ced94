"""Measures the text layer on a model and a file of plain text, and prints the table."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click
from common import TREEMT, hardware, measure, table, typical

from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import read_lines
from treemt.data.text.layout import lay_out, sentences_of
from treemt.data.text.scan import scan, written
from treemt.translation.processing import TextProcessor
from treemt.translation.translator import Translator

# Each is repeated to fill a line. Most start something that never ends.
FILLINGS = [
    "A dog runs. ",
    "<b>a</b>. ",
    "<a ",
    "a.",
    "{{",
    "%",
    "1 ",
    "a@",
    "` ",
    "*a ",
    "犬",
    "é",
]
LENGTHS = 20_000, 200_000


def changed_lines(paths: tuple[Path, ...]) -> tuple[int, int]:
    """Of all lines, those that their tokens do not give back."""
    total = changed = 0
    for line in (line for path in paths for line in read_lines(str(path))):
        tokens, tail = scan(line)
        total, changed = total + 1, changed + (written(tokens) + tail != line)
    return changed, total


def growth(processor: TextProcessor) -> Iterator[float]:
    for filling in FILLINGS:
        seconds = []
        for length in LENGTHS:
            runs = []
            for _ in range(3):
                start = time.process_time()
                with suppress(Malformed):
                    lay_out(filling * (length // len(filling)), processor.reader)
                runs.append(time.process_time() - start)
            seconds.append(min(runs))
        print(f"{filling!r}: {seconds[0]:.4f} s, {seconds[1]:.4f} s", file=sys.stderr)
        yield seconds[1] / seconds[0]


def added_time(model: Path, processor: TextProcessor, text: Path, runs: int) -> float:
    """Beside the same sentences as tokens, which are parsed and decoded and nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        tokens, out = Path(folder, "tokens"), Path(folder, "out")
        found = (s for line in read_lines(str(text)) for s in sentences_of(line, processor.reader))
        tokens.write_text("".join(" ".join(s.forms) + "\n" for s in found), "utf-8")
        command = [*TREEMT, "translate", model, "--jobs", 1]
        usages = [
            (measure([*command, text], out), measure([*command, tokens, "--tokenized"], out))
            for _ in range(runs)
        ]
    plain, bare = (typical(column).seconds for column in zip(*usages, strict=True))
    return plain / bare - 1


@click.command(help=__doc__)
@click.argument("model", type=Path)
@click.argument("text", type=Path)
@click.argument("corpora", type=Path, nargs=-1)
@click.option("--runs", default=3, help="Of each command; the median counts.")
def main(model: Path, text: Path, corpora: tuple[Path, ...], runs: int) -> None:
    processor = Translator.open(model).processor
    changed, total = changed_lines((text, *corpora))
    rows = [
        ("Lines that do not come back from their tokens", f"{changed:,} of {total:,}"),
        ("Time added to `translate`", f"{added_time(model, processor, text, runs):.0%}"),
        ("Time for a line ten times as long, at worst", f"{max(growth(processor)):.0f} times"),
    ]
    click.echo(table([hardware(), ""], rows))


if __name__ == "__main__":
    main()
