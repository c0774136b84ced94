"""Measures the readers of documents and the sentence aligner. Rewrites the manual's tables.

CORPUS is a folder with SPLIT.en and SPLIT.sw, which may be compressed with xz.
"""

import gc
import io
import random
import re
import sys
import time
import tracemalloc
import zipfile
from collections import Counter
from collections.abc import Iterator
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
from common import RESULTS, plain_or_compressed, publish, table

from treemt.data.corpus.rows import read_rows
from treemt.data.documents.source import Source
from treemt.data.formats.lines import read_lines
from treemt.data.formats.units import Languages
from treemt.translation.documents.translation import translate_data
from treemt.translation.results import Translation

PAGE = RESULTS / "tools.md"
REMOVED, USUAL = 0.05, 200  # the share of each side's sentences; the entries of a usual file
_SLIDE = '<p:sld xmlns:p="p" xmlns:a="a">@</p:sld>'
_EPUB = {
    "META-INF/container.xml": '<c><rootfile full-path="a.opf"/></c>',
    "a.opf": '<p><item href="a.xhtml" media-type="text/html"/></p>',
}
# Each case: its format, its frame with @ for the entries, an entry with N for its number, and
# for an archive the name of that part and any other parts
CASES: dict[str, tuple[Any, ...]] = {
    "text": ("txt", "@", "Open file N.\n\n"),
    "HTML": ("html", "@", "<p>Open <b>file</b> N.</p>\n"),
    "HTML, one passage with anchors": ("html", "@", '<a name="vN"/>Open file N<br/>'),
    "HTML, one passage with comments": ("html", "@", "Open file <!-- N --> now. "),
    "Markdown": ("md", "@", "# Part N\n\nOpen *file* [N](#part-N).\n\n"),
    "Markdown, one paragraph": ("md", "@", "Open the file N and\n"),
    "MDX": ("mdx", "@", "Open <B a={N} /> file N.\n\n"),
    "SRT": ("srt", "@", "N\n00:00:01,000 --> 00:00:02,000\nOpen file N.\n\n"),
    "PO": ("po", "@", 'msgid "Open %s file N"\nmsgstr ""\n\n'),
    "XLIFF": (
        "xlf",
        "<xliff><file>@</file></xliff>",
        '<trans-unit id="N"><source>Open N</source></trans-unit>',
    ),
    "TMX": ("tmx", "<tmx>@</tmx>", '<tu><tuv lang="en"><seg>Open N</seg></tuv></tu>'),
    "Qt TS": ("ts", "<TS><context>@</context></TS>", "<message><source>Open N</source></message>"),
    "JSON": ("json", '{@"a": 1}', '"kN_one": "A file", "kN_other": "{{n}} files N",\n'),
    "YAML": ("yml", "en:\n@", "  kN:\n    one: A file\n    other: Files N\n"),
    "Android": ("xml", "<resources>@</resources>", '<string name="kN">Open <b>N</b></string>\n'),
    ".strings": ("strings", "@", '"kN" = "Open %@ N";\n'),
    ".xcstrings": (
        "xcstrings",
        '{"sourceLanguage": "en", "strings": {@"": {}}}',
        '"Open N": {},\n',
    ),
    "properties": ("properties", "@", "kN=Open {0} N\n"),
    "USFM": ("usfm", "\\id RUT\n@", "\\c N\n\\p\n\\v 1 Open\\f + \\ft N\\f* file N.\n"),
    "DOCX": ("docx", "<d>@</d>", "<p><r><t>Open file N</t></r></p>", "word/document.xml", {}),
    "PPTX": (
        "pptx",
        _SLIDE,
        "<a:p><a:r><a:t>Open N</a:t></a:r></a:p>",
        "ppt/slides/1.xml",
        {"ppt/presentation.xml": ""},
    ),
    "XLSX": (
        "xlsx",
        "<sst>@</sst>",
        "<si><t>Open N</t></si>",
        "xl/sharedStrings.xml",
        {"xl/workbook.xml": ""},
    ),
    "OpenDocument": ("odt", "<d>@</d>", "<p>Open <span>file</span> N</p>", "content.xml", {}),
    "EPUB": ("epub", "<html>@</html>", "<p>Open file N</p>", "a.xhtml", _EPUB),
}


def growth() -> str:
    """The translator only changes a word, so all the time is the reader's and the writer's."""
    gc.set_threshold(100_000)  # as the command line does
    rows = []
    for name in CASES:
        _cost(name, 10)  # imports
        small, large = _cost(name, USUAL), _cost(name, 10 * USUAL)
        rows.append((large[0] / small[0], large[1] / small[1], large[0], name))
        print(rows[-1], file=sys.stderr)
    cells = [
        [measure, f"{min(rows, key=lambda x: x[n])[n]:.1f}", f"{worst[n]:.1f} ({worst[3]})"]
        for n, measure in enumerate(
            ["Time, as a factor", "Memory, as a factor", "Seconds for the larger"]
        )
        if (worst := max(rows, key=lambda x: x[n]))
    ]
    return table([f"From {USUAL:,} entries to {10 * USUAL:,}", "Least", "Most"], cells)


def _cost(name: str, entries: int) -> tuple[float, float]:
    """CPU seconds, the best of three; and the peak of the memory that Python allocates."""
    format, frame, entry, *archived = CASES[name]
    data = frame.replace(
        "@", "".join(entry.replace("N", str(n)) for n in range(1, entries + 1))
    ).encode()
    if archived:
        with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
            for member, content in {archived[0]: data, **archived[1]}.items():
                archive.writestr(member, content)
        data = out.getvalue()

    def run() -> float:
        start, source = time.process_time(), Source(data, name, None, "pl", "en")
        translate_data(
            source, format, lambda lines: (Translation.of(f"Nun {x}", []) for x in lines)
        )
        return time.process_time() - start

    seconds = min(run() for _ in range(3))
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def alignment(corpus: Path, split: str) -> str:
    files = (plain_or_compressed(corpus / f"{split}.{code}") for code in ("en", "sw"))
    sides = [[*read_lines(file)] for file in files]
    stopped = [[x if re.search(r"[.?!]\W*$", x) else f"{x}." for x in side] for side in sides]
    layouts = {
        "Each line is a paragraph": (sides, 1),
        "One paragraph, with a stop added to each line that has none": (stopped, 10**9),
        "One paragraph, as the lines are": (sides, 10**9),
    }
    rows = []
    for name, layout in layouts.items():
        scores = [_aligned(*layout, random.Random(seed)) for seed in range(3)]
        rows.append([name, *(f"{sum(some) / len(some):.1%}" for some in zip(*scores, strict=True))])
    return table(["Mean of three draws", "Recovered", "Right"], rows)


def _aligned(sides: list[list[str]], size: int, chance: random.Random) -> tuple[float, float]:
    """A pair is right if its two sides come from the same lines of the set. A line that remains is
    recovered if right pairs have over half of its letters."""
    kept = [[n for n in range(len(side)) if chance.random() >= REMOVED] for side in sides]
    with TemporaryDirectory() as folder:
        files = {"source": f"{folder}/a.html", "target": f"{folder}/b.html"}
        for path, side, numbers in zip(files.values(), sides, kept, strict=True):
            lines = [escape(side[n]) for n in numbers]
            paragraphs = (" ".join(lines[at : at + size]) for at in range(0, len(lines), size))
            Path(path).write_text("".join(f"<p>{x}</p>\n" for x in paragraphs), "utf-8")
        rows = [*read_rows(files, Languages(), None).rows]
    source, target = (
        _lines_behind([row.records[n] for row in rows], sides[n], kept[n]) for n in (0, 1)
    )
    covered, verdicts = Counter[int](), []
    for row, own, other in zip(rows, source, target, strict=True):
        if not row.left_out:
            verdicts.append({*own} == {*other})
            covered.update(own if verdicts[-1] else ())
    remaining = {*kept[0]} & {*kept[1]}
    recovered = sum(2 * covered[n] > len(_letters(sides[0][n])) for n in remaining)
    return recovered / len(remaining), sum(verdicts) / len(verdicts)


def _lines_behind(texts: list[str], lines: list[str], kept: list[int]) -> Iterator[list[int]]:
    """For each letter of each text, the number of the line that it came from."""
    letters, done = "".join(_letters(lines[n]) for n in kept), 0
    owners = [n for n in kept for _ in _letters(lines[n])]
    for text in map(_letters, texts):
        if (start := letters.find(text, done)) >= 0:
            done = start + len(text)
        yield owners[start:done] if start >= 0 else [-1]


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text))


@click.command(help=__doc__)
@click.argument("corpus", type=click.Path(exists=True, path_type=Path))
@click.option("--split", default="test", help="Choose settings on dev.")
@click.option(
    "--part",
    "parts",
    type=click.Choice(["alignment", "growth"]),
    multiple=True,
    default=["alignment", "growth"],
)
def main(corpus: Path, split: str, parts: list[str]) -> None:
    for part in parts:
        publish(PAGE, part, growth() if part == "growth" else alignment(corpus, split))


if __name__ == "__main__":
    main()
