"""`treemt train`"""

from dataclasses import replace

import click

from treemt.cli import _options
from treemt.components.lm.arpa import read_arpa
from treemt.components.parsing.parsers import full_name
from treemt.components.preordering.rewriting import open_rewriter
from treemt.components.rules.extraction import open_extraction
from treemt.config import TREE_LABELING, Config, with_flags
from treemt.core.learning.boosting import format_reports
from treemt.core.learning.library import load_lightgbm
from treemt.core.runtime.cluster import computing
from treemt.training.supplements import Supplements
from treemt.training.train import train_model, training_config


@click.command(epilog=_options.example("treemt train extraction --out model"))
@click.argument("folder", metavar="DIR")
@_options.config
@_options.file_option("--lm", "An ARPA language model, in place of one of the target side.")
@click.option(
    "--memory",
    type=click.FloatRange(0.5, 1e6),
    metavar="GB",
    help=f"A corpus that needs more is sampled.  [default: {Config().train.memory:g}]",
)
@click.option(
    "--prepared", metavar="DIR", help="The corpus's preparation, for its tokeniser model."
)
@click.option(
    "--parser", metavar="NAME", help="That made the trees. One of our own is kept in MODEL."
)
@click.option("--preorder", metavar="RULES", help="That reordered the trees, for `translate` too.")
@_options.roles
@_options.zero_subjects
@_options.file_option(
    "--monolingual", "Further target text, for the language models. Repeatable.", multiple=True
)
@_options.file_option("--held-out", "Target text to leave out of that. Repeatable.", multiple=True)
@_options.file_option("--dictionary", "Source phrase, tab, target phrase: for words that are rare.")
@_options.source_lexicon
@_options.target_lexicon
@_options.source_language
@_options.target_language
@_options.seed
@_options.encoding
@_options.jobs
@_options.scheduler
@click.option("--out", metavar="MODEL", required=True, help="The model folder to write.")
def command(
    folder: str,
    config_path: str | None,
    lm: str | None,
    memory: float | None,
    prepared: str | None,
    parser: str | None,
    preorder: str | None,
    roles: str | None,
    zero_subjects: bool,
    monolingual: tuple[str, ...],
    held_out: tuple[str, ...],
    dictionary: str | None,
    source_lexicon: str | None,
    target_lexicon: str | None,
    source_language: str | None,
    target_language: str | None,
    seed: int | None,
    encoding: str | None,
    jobs: int,
    scheduler: str | None,
    out: str,
) -> None:
    """Train a model on an extraction. For tree labeling, report how good its classifiers are."""
    extraction = open_extraction(folder)
    config = training_config(extraction, config_path)
    languages = {"source_language": source_language, "target_language": target_language}
    text = with_flags(config.text, parser=parser and full_name(parser), **languages)
    config = replace(config, text=text, train=with_flags(config.train, seed=seed, memory=memory))
    if config.train.rounds and config.extract.grammar == TREE_LABELING:
        load_lightgbm()  # If it cannot be loaded, say so before the work.
    language_model = read_arpa(lm, encoding) if lm else None
    rewrites = preorder or roles or zero_subjects
    rewriter = open_rewriter(preorder, roles, zero_subjects, encoding) if rewrites else None
    supplements = Supplements(
        prepared=prepared,
        monolingual=monolingual,
        held_out=held_out,
        dictionary=dictionary,
        source_lexicon=source_lexicon,
        target_lexicon=target_lexicon,
        encoding=encoding,
        rewriter=rewriter,
    )
    with computing(jobs, scheduler) as compute:
        reports = train_model(extraction, out, config, compute, language_model, supplements)
        if reports:
            click.echo(format_reports(reports))
