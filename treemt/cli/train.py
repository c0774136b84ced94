"""`treemt train`"""

import logging
from dataclasses import replace

import click

from treemt.cli import _options
from treemt.config import Config, load_config, with_flags
from treemt.extraction.stored import open_extraction
from treemt.system.train import format_reports, train_model


@click.command(epilog=_options.example("treemt train extraction --out model"))
@click.argument("folder", metavar="DIR")
@_options.config
@_options.seed
@_options.jobs
@click.option("--out", metavar="MODEL", required=True, help="The model folder to write.")
def command(folder: str, config_path: str | None, seed: int | None, jobs: int, out: str) -> None:
    """Train the four classifiers on an extraction, and report how good they are."""
    extraction = open_extraction(folder)
    config = load_config(config_path, Config(extract=extraction.settings))
    binarize = extraction.settings.binarize
    if config.extract.binarize != binarize:
        logging.getLogger("treemt").warning(
            f"{folder} was extracted with --binarize {binarize}, which stays. To change it, give"
            " the config to `treemt extract`."
        )
    config = replace(
        config,
        extract=replace(config.extract, binarize=binarize),
        train=with_flags(config.train, seed=seed),
    )
    click.echo(format_reports(train_model(extraction, out, config, jobs)))
