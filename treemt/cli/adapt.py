"""`treemt adapt`"""

from dataclasses import replace

import click

from treemt.cli import _options, _pairs
from treemt.config import with_flags
from treemt.data.formats.labels import fault_of_name
from treemt.model.config_file import load_config
from treemt.model.stored import open_model, read_system
from treemt.training.tuning.files import adapt_model
from treemt.translation.corrections import Given


@click.command(
    epilog=_options.example("treemt adapt model --domain legal --source dev.en --target dev.de")
)
@click.argument("model")
@click.option("--domain", metavar="NAME", required=True, help="To add, or to tune anew.")
@_pairs.text_pairs
@_options.parser
@_options.mixing
@_options.config
@_options.jobs
def command(
    model: str,
    domain: str,
    pairs: list[Given],
    parser: str | None,
    mixing: str | None,
    config_path: str | None,
    jobs: int,
) -> None:
    """Add a domain to MODEL, from a few hundred pairs of plain text that it was not trained on.

    They set its mixture of the corpora, and its weights. To learn their words too, give them to
    `treemt learn` afterwards.
    """
    if fault := fault_of_name(domain):
        raise click.UsageError(fault)
    system = read_system(folder := open_model(model))
    config = load_config(config_path, system.config)
    text, tune = with_flags(config.text, parser=parser), with_flags(config.tune, mixing=mixing)
    adapt_model(
        folder, system.configured(replace(config, text=text, tune=tune)), domain, pairs, jobs
    )
    click.echo(f"{model} has the domain {domain}")
