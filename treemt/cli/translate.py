"""`treemt translate`"""

from dataclasses import replace
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import write_lines
from treemt.formats.glossary import read_glossary
from treemt.formats.lines import read_batches
from treemt.model.plain import parser_of, translate_plain
from treemt.model.shared import open_shared
from treemt.model.stream import BATCH_TREES
from treemt.model.translator import Request
from treemt.runtime.parallel import ordered_map, ready_chunks
from treemt.runtime.progress import progress
from treemt.settings.config import load_config, with_flags
from treemt.storage.streams import display_name


@click.command(
    epilog=_options.example("echo 'Two dogs play in the snow.' | treemt translate model")
)
@click.argument("model")
@click.argument("text", default="-")
@_options.glossary
@click.option("--parser", metavar="NAME", help="A spaCy model, in place of the one trained with.")
@click.option("--tokenized", is_flag=True, help="Take and print tokens, with no change of case.")
@_options.target_language
@_options.config
@_options.encoding
@_options.jobs
def command(
    model: str,
    text: str,
    glossary: str | None,
    parser: str | None,
    tokenized: bool,
    target_language: str | None,
    config_path: str | None,
    encoding: str | None,
    jobs: int,
) -> None:
    """Translate TEXT (by default, standard input), a plain sentence a line.

    Each is tokenised, parsed, decoded, recased and detokenised, as the model was prepared.
    """
    request = Request(glossary=read_glossary(glossary, encoding) if glossary else None)
    opened = open_shared(model)
    config = load_config(config_path, opened.config)
    settings = with_flags(config.text, parser=parser, target_language=target_language)
    opened = replace(opened, config=replace(config, text=settings))
    parser_of(opened.system())
    entries = ready_chunks(
        enumerate(chain.from_iterable(read_batches(text, encoding)), 1), BATCH_TREES
    )
    batches = ordered_map(
        partial(translate_plain, opened, request, tokenized, display_name(text)), entries, jobs
    )
    write_lines(
        progress(chain.from_iterable(batches), "translate", "lines"), lambda _, line: [line.text]
    )
