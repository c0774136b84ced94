"""`treemt assess`"""

import json
from collections.abc import Iterator
from dataclasses import asdict

import click

from treemt.cli import _options
from treemt.data.formats.languages import standard_tag
from treemt.data.formats.tables import Cells, check_new_table, write_table
from treemt.data.syntax.drawing import printable
from treemt.tools.assessment.assess import Assessment, assess
from treemt.tools.assessment.segments import read_segments
from treemt.translation.documents.translation import Options
from treemt.translation.translator import Translator

BUDGET, SHOWN = 1000, 10  # words; items of each list, if the whole is written elsewhere
HEADINGS = ("source", "target", "count", "context", "file", "line")


@click.command(
    epilog=_options.example(
        "treemt assess model manual/ --words 2000 --out first.xlsx",
        "treemt learn model --corpus first.xlsx",
    )
)
@click.argument("model")
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@_options.number("--words", 1, f"The budget of both lists, in words.  [default: {BUDGET}]")
@_options.number("--sentences", 0, "The most sentences. Alone, it takes the budget's place.")
@_options.output_option("--out", "Write the lists as .xlsx, .csv or .tsv, to fill in for `learn`.")
@_options.as_json
@_options.encoding
@_options.parser
@_options.config
@_options.jobs
def command(
    model: str,
    paths: tuple[str, ...],
    words: int | None,
    sentences: int | None,
    out: str | None,
    as_json: bool,
    encoding: str | None,
    parser: str | None,
    config_path: str | None,
    jobs: int,
) -> None:
    """Tell how well MODEL will do on documents, and what to translate first to help it most.

    A FILE is a document, a folder of them, or text with a sentence a line.
    """
    check_new_table(out or "-")
    translator = Translator.open(model, config_path, {"parser": parser})
    codes = translator.model.config.text
    source, target = map(standard_tag, (codes.source_language, codes.target_language))
    segments = read_segments(paths, Options(None, encoding, target, source))
    budget = words or (BUDGET if sentences is None else None)
    found = assess(translator, segments, budget, sentences, jobs)
    if out:
        write_table(out, HEADINGS, _rows(found))
    if as_json:
        listed = [{"word": x.word, "count": x.count} for x in found.words]
        click.echo(json.dumps(asdict(found) | {"words": listed}, indent=2, ensure_ascii=False))
    elif out != "-":
        click.echo("\n".join(map(printable, _lines(found, SHOWN if out else None))))


def _rows(found: Assessment) -> Iterator[Cells]:
    for word in found.words:
        yield word.word, "", word.count, word.place.text, word.place.file, word.place.line
    for sentence in found.sentences:
        yield sentence.text, "", "", "", sentence.file, sentence.line


def _lines(found: Assessment, shown: int | None) -> Iterator[str]:
    sample = f", by {found.sampled:,} of them" if found.sampled < found.segments else ""
    yield f"segments       {found.segments:,}, with {found.size:,} words"
    yield f"confidence     {found.confidence:.2f}{sample}"
    yield f"known whole    {found.recalled_rate:.1%} of the words"
    yield f"unknown words  {found.unknown_rate:.1%}"
    words = [f"{x.count:6,}  {x.word}" for x in found.words]
    sentences = [f"  {x.file}:{x.line}: {x.text}" for x in found.sentences]
    for heading, items in ("Words", words), ("Sentences", sentences):
        if items:
            yield from ("", f"{heading} to translate first ({len(items):,})", *items[:shown])
            yield from ["  …"] if items[:shown] != items else []
