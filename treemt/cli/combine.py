"""`treemt combine`"""

import logging
from pathlib import Path

import click

from treemt.cli import _options
from treemt.components.lm.arpa import read_arpa
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file, output_folder
from treemt.data.formats.lines import ReadOptions
from treemt.features.language_models import word_model
from treemt.tools.combination.combiner import (
    KIND,
    MBR,
    METHODS,
    NETWORK,
    PHRASE_TABLE,
    REDECODE,
    Combiner,
    read_combiner,
    write_combiner,
)
from treemt.tools.combination.fitting import RISK, TUNERS
from treemt.tools.combination.phrase_table import NO_COUNTS, check_phrase_based, corpus_counts
from treemt.tools.combination.training import train_combiner
from treemt.tools.evaluation.texts import read_columns, read_texts
from treemt.tools.evaluation.words import needs_cutting
from treemt.translation.shared import open_shared

_EXAMPLES = (
    "treemt combine train a.dev b.dev c.dev --reference dev.de --out combination",
    "treemt combine apply combination a.test b.test c.test > test.out",
    "treemt combine select a.test b.test c.test > test.out",
)
_outputs = click.argument("outputs", metavar="OUTPUT...", nargs=-1, required=True)
_source = _options.file_option("--source", "The source sentences, for a model to translate again.")


@click.group(epilog=_options.example(*_EXAMPLES))
def command() -> None:
    """Make one translation of several systems' outputs, which are plain text."""


@command.command(epilog=_options.example(_EXAMPLES[0]))
@_outputs
@_options.plain_references
@_source
@click.option("--model", metavar="MODEL", help="Lends its language model, and translates --source.")
@_options.file_option("--lm", "A language model in the ARPA format, in place of the model's.")
@click.option("--own-lm", is_flag=True, help="Learn the language model from the outputs instead.")
@click.option(
    "--method",
    type=click.Choice([*METHODS, PHRASE_TABLE]),
    help="[default: the best of the first four on these files]",
)
@click.option("--extraction", metavar="DIR", help="The model's, whose counts phrase-table adds to.")
@click.option("--vanilla", is_flag=True, help="Score that table by the outputs' counts alone.")
@click.option("--tuner", type=click.Choice(TUNERS), default=RISK, help="Minimum risk, or MERT.")
@click.option("--out", metavar="DIR", required=True, help="The folder to write.")
@_options.text_reading
@_options.jobs
def train(
    outputs: tuple[str, ...],
    references: tuple[str, ...],
    source: str | None,
    model: str | None,
    lm: str | None,
    own_lm: bool,
    method: str | None,
    extraction: str | None,
    vanilla: bool,
    tuner: str,
    out: str,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Learn how far to trust each system, from their outputs for a tuning set."""
    if len(outputs) < 2:
        raise click.UsageError("Give the outputs of at least two systems.")
    if method in (REDECODE, PHRASE_TABLE) and not (source and model):
        raise click.UsageError(f"--method {method} needs --source and --model.")
    if bool(extraction) + vanilla != (method == PHRASE_TABLE):
        raise click.UsageError(
            f"--method {PHRASE_TABLE} goes with either --extraction or --vanilla."
        )
    if own_lm and (lm or method not in (None, NETWORK)):
        raise click.UsageError(f"--own-lm is for --method {NETWORK}, in place of --lm.")
    with output_folder(out, KIND) as folder:
        texts = read_texts(outputs, references, source, options)
        if (size := len(texts.outputs[0].lines)) < 500:
            logging.getLogger("treemt").warning(
                f"{size} lines are few to tune on. Give 500 or more."
            )
        shared = open_shared(model) if model else None
        lent = word_model(shared.system()) if shared and not own_lm else None
        fluency = read_arpa(lm, options.encoding) if lm else lent.model if lent else None
        methods = [method] if method else METHODS
        primary = None
        if shared and method == PHRASE_TABLE:
            check_phrase_based(shared)
            primary = corpus_counts(extraction, shared.config) if extraction else NO_COUNTS
        combiner = train_combiner(
            texts,
            methods,
            fluency,
            shared if source else None,
            jobs,
            tuner=tuner,
            has_own_lm=own_lm,
            primary=primary,
        )
        write_combiner(folder, combiner)
    click.echo(f"{out} combines {len(outputs)} systems by the method {combiner.method}")


@command.command(epilog=_options.example(_EXAMPLES[1]))
@click.argument("folder", metavar="DIR")
@_outputs
@_source
@click.option("--model", metavar="MODEL", help="If the one of training has moved.")
@_options.out_file
@_options.text_reading
@_options.jobs
def apply(
    folder: str,
    outputs: tuple[str, ...],
    source: str | None,
    model: str | None,
    out: str,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Combine outputs of the same systems, given in the same order as in training."""
    combiner = read_combiner(folder, model)
    known, order = combiner.systems, " ".join(combiner.systems)
    if len(outputs) != len(known):
        raise TreemtError(f"{folder} combines {len(known)} systems. Give their outputs as {order}.")
    names, old = ([Path(path).name for path in paths] for paths in (outputs, known))
    if names != old and sorted(names) == sorted(old):
        logging.getLogger("treemt").warning(f"in training the order was {order}.")
    if combiner.redecoder and not source:
        raise TreemtError(f"{folder} translates the source again. Give it with --source.")
    _write(combiner, read_columns([*outputs, *filter(None, [source])], options), out, jobs)


@command.command(epilog=_options.example(_EXAMPLES[2]))
@_outputs
@_options.out_file
@_options.text_reading
@_options.jobs
def select(outputs: tuple[str, ...], out: str, options: ReadOptions, jobs: int) -> None:
    """For each line, take the output that is most like the others. It needs no training."""
    columns = read_columns(outputs, options)
    cuts = any(map(needs_cutting, columns))
    _write(Combiner(MBR, [*outputs], [1.0] * len(outputs), cuts), columns, out, jobs)


def _write(combiner: Combiner, columns: list[tuple[str, ...]], out: str, jobs: int) -> None:
    with output_file(out) as file:
        for line in combiner.combine([*zip(*columns, strict=True)], jobs):
            file.write(line.encode() + b"\n")
