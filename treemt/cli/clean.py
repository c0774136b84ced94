"""`treemt clean`"""

import json
from pathlib import Path

import click

from treemt.cli import _options, _pairs
from treemt.data.corpus.clean import Cleaning, clean_corpus
from treemt.data.corpus.verdicts import KINDS, MAX_WORDS
from treemt.data.formats.units import Languages


@click.command(
    epilog=_options.example(
        "treemt clean --corpus memory.tmx --target-language de --out clean",
        "treemt clean --source train.en --target train.de --held-out test.en --out clean",
    )
)
@_pairs.pairs
@_options.file_option(
    "--held-out", "Text or a corpus whose sentences must not be kept. Repeatable.", multiple=True
)
@_options.file_option("--held-out-trees", "The same, as trees.", multiple=True)
@click.option(
    "--keep",
    type=click.Choice([*KINDS, "all"]),
    multiple=True,
    help="A kind of pair not to drop. Repeatable.",
)
@_options.number("--max-words", 1, "A longer side is dropped.", default=MAX_WORDS)
@_options.as_json
@_options.jobs
@click.option(
    "--out",
    type=Path,
    metavar="DIR",
    required=True,
    help="Gets kept.source, kept.target and so on, and dropped.tsv.",
)
def command(
    corpora: list[dict[str, str]],
    languages: Languages,
    encoding: str | None,
    held_out: tuple[str, ...],
    held_out_trees: tuple[str, ...],
    keep: tuple[str, ...],
    max_words: int,
    as_json: bool,
    jobs: int,
    out: Path,
) -> None:
    """Drop empty, copied, wrongly paired, unrelated, overlong and held-out pairs from a corpus.

    The others are written as they are, a sentence a line. Your files are not changed.
    """
    keep = KINDS if "all" in keep else keep
    settings = Cleaning(languages, encoding, held_out, held_out_trees, keep, max_words, jobs)
    account = clean_corpus(corpora, out, settings)
    if not as_json:
        click.echo(str(account))
        return
    fields = "line", "source", "target", *(["file"] if len(corpora) > 1 else [])
    examples = {
        reason: [{name: getattr(row, name) for name in fields} for row in some]
        for reason, some in account.examples.items()
    }
    found = {"kept": account.kept, "dropped": account.dropped, "examples": examples}
    click.echo(json.dumps(found, indent=2, ensure_ascii=False))
