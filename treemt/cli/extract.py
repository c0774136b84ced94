"""`treemt extract`"""

from dataclasses import replace
from functools import wraps
from typing import Any

import click

from treemt.cli import _options, _programs
from treemt.components.rules.extract import extract_files
from treemt.config import GRAMMARS, TREE_LABELING, with_flags
from treemt.core.runtime.cluster import computing
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.formats.lines import ReadOptions
from treemt.model.config_file import load_config


def _trees_beside_target(command: _options.Command) -> _options.Command:
    """Passes --target-trees on as `target_parses` if it comes beside --target, not in its place."""

    @wraps(command)
    def gathered(**values: Any) -> Any:
        if values["target"]:
            return command(
                **values | {"target_parses": values["target_trees"], "target_trees": None}
            )
        return command(**values, target_parses=None)

    return gathered


@click.command(
    epilog=_options.example(
        "treemt extract --trees train.tree --target train.de --align train.align --out extraction",
        "treemt extract --grammar hiero --source a.en --target a.de --align a.links --out x",
    )
)
@_trees_beside_target
@_options.corpus_with_either_trees
@click.option("--grammar", type=click.Choice(GRAMMARS), help="[default: tree-labeling]")
@_programs.option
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
    target_parses: str | None,
    grammar: str | None,
    program: str | None,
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
        program=program,
    )
    if settings.program and grammar == TREE_LABELING:
        raise click.UsageError("Tree labeling takes no program. Leave out one or the other.")
    if settings.program:
        _programs.read_program(settings.program, None if program else config_path)
    elif target_parses:
        raise click.UsageError(
            "Give --target, or else --target-trees with --source. Only a --program takes both."
        )
    with computing(jobs, scheduler) as compute:
        extract_files(
            replace(files, domains=domains), out, settings, options, compute, target_parses
        )
