"""`treemt coverage`"""

import json
from dataclasses import asdict
from functools import partial

import click

from treemt.cli import _options
from treemt.cli._plot import plotted
from treemt.core.runtime.cluster import Compute
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import map_corpus
from treemt.data.formats.lines import ReadOptions
from treemt.tools.coverage import as_table, coverage, plot, rule_sizes


@click.command(
    epilog=_options.example(
        "treemt coverage --trees a.tree --target a.fr --align a.links --links sure --plot sure.png"
    )
)
@_options.corpus
@_options.binarize(default="none")
@_options.as_json
@_options.output_option("--plot", "Also draw the curves, as .png, .svg or .pdf.")
@_options.jobs
def command(
    files: CorpusFiles, options: ReadOptions, binarize: str, as_json: bool, jobs: int, **more: str
) -> None:
    """Report the share of trees and of nodes that rules of at most k expansions explain.

    An expansion is a node above the parts of speech inside a minimal rule.
    """
    with plotted(more["plot"]) as figure:
        found = coverage(map_corpus(partial(rule_sizes, binarize), files, options, Compute(jobs)))
        if figure:
            plot(found, figure)
    click.echo(json.dumps(asdict(found)) if as_json else as_table(found))
