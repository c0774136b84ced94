"""`treemt check`"""

import json
import sys

import click

from treemt.cli import _options
from treemt.core.runtime.cluster import Compute
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import check_corpus
from treemt.data.corpus.report import format_summary, summary
from treemt.data.formats.lines import ReadOptions


@click.command(
    epilog=_options.example("treemt check --trees train.tree --target train.de --align train.align")
)
@_options.corpus_as_it_is
@_options.as_json
@_options.jobs
def command(files: CorpusFiles, options: ReadOptions, as_json: bool, jobs: int) -> None:
    """Read a corpus without training, and report its problems and statistics.

    The exit status is 1 if `extract` would refuse the corpus.
    """
    found = summary(*check_corpus(files, options, Compute(jobs)))
    click.echo(
        json.dumps(found, indent=2, ensure_ascii=False) if as_json else format_summary(found)
    )
    if not found["ok"]:
        sys.exit(1)
