"""`treemt extract`"""

from dataclasses import replace

import click

from treemt.cli import _options
from treemt.components.rules.extract import extract_files
from treemt.config import GRAMMARS, with_flags
from treemt.core.runtime.cluster import computing
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.formats.lines import ReadOptions
from treemt.model.config_file import load_config


@click.command(
    epilog=_options.example(
        "treemt extract --trees train.tree --target train.de --align train.align --out extraction",
        "treemt extract --grammar hiero --source a.en --target a.de --align a.links --out x",
    )
)
@_options.corpus_with_either_trees
@click.option("--grammar", type=click.Choice(GRAMMARS), help="[default: tree-labeling]")
@_options.domains
@_options.config
@click.option("--minimal", is_flag=True, default=None, help="No composed rules.")
@click.option(
    "--protect/--no-protect",
    default=None,
    help="Generalise rules over numbers, placeholders and codes.  [default: no]",
)
@_options.binarize()
@_options.jobs
@_options.scheduler
@click.option("--out", metavar="DIR", required=True, help="The extraction folder to write.")
def command(
    files: CorpusFiles,
    options: ReadOptions,
    target_trees: bool,
    grammar: str | None,
    domains: str | None,
    config_path: str | None,
    minimal: bool | None,
    protect: bool | None,
    binarize: str | None,
    jobs: int,
    scheduler: str | None,
    out: str,
) -> None:
    """Label the trees of a word-aligned corpus with their GHKM rules, or read it for a grammar."""
    settings = with_flags(
        load_config(config_path).extract,
        minimal=minimal,
        protect=protect,
        binarize=binarize,
        grammar=grammar,
        target_trees=target_trees,
    )
    with computing(jobs, scheduler) as compute:
        extract_files(replace(files, domains=domains), out, settings, options, compute)
