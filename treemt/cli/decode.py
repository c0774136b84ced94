"""`treemt decode`"""

import logging
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import click

from treemt.cli import _options
from treemt.config import load_config, with_flags
from treemt.formats.text import ReadOptions
from treemt.formats.translations import json_line, nbest_line
from treemt.formats.trees import read_tree_records
from treemt.parallel import ordered_map, ready_chunks
from treemt.progress import progress
from treemt.system.stored import open_model, read_system
from treemt.system.stream import BATCH_TREES, Line, translate_records
from treemt.system.translator import configured

log = logging.getLogger("treemt")


@click.command(epilog=_options.example("treemt decode model test.tree > test.out"))
@click.argument("model")
@click.argument("trees", default="-")
@_options.annotations
@_options.config
@click.option(
    "--steps", type=click.IntRange(0, 10**12), metavar="N", help="Search budget, in steps a node."
)
@click.option(
    "--time-limit",
    type=click.FloatRange(0, 1e9),
    metavar="SECONDS",
    help="Search each sentence for up to this long instead. Output may then vary between runs.",
)
@click.option(
    "--nbest",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help="Distinct translations, with features.",
)
@click.option(
    "--format", "form", type=click.Choice(["text", "jsonl"]), default="text", help="Of the output."
)
@_options.text_reading
@_options.jobs
def command(
    model: str,
    trees: str,
    annotations: str | None,
    config_path: str | None,
    steps: int | None,
    time_limit: float | None,
    nbest: int | None,
    form: str,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Translate TREES (by default, standard input): a tree in, a line out.

    A bad tree gets an empty line and a warning, and makes the exit status 1.
    """
    system = read_system(open_model(model))
    config = load_config(config_path, system.config)
    if time_limit == 0:
        steps = 0
    settings = with_flags(config.decode, steps=steps, time_limit=time_limit)
    system = configured(system, replace(config, decode=settings))
    records = ready_chunks(read_tree_records(trees, annotations, options), BATCH_TREES)
    batches = ordered_map(partial(translate_records, system, model, nbest), records, jobs)
    errors, notices = 0, {""}
    for index, line in enumerate(progress(chain.from_iterable(batches), "decode", "trees")):
        if line.problem:
            log.warning(f"{line.problem} Its translation is left empty.")
        if line.notice not in notices:
            log.warning(line.notice)
            notices.add(line.notice)
        errors += line.is_error
        for text in _jsonl(index, line) if form == "jsonl" else _text(index, line, nbest):
            sys.stdout.write(text + "\n")
        sys.stdout.flush()
    if errors:
        sys.exit(1)


def _text(index: int, line: Line, nbest: int | None) -> Iterator[str]:
    if line.translation is None:
        yield nbest_line(index, [], {}, 0) if nbest else ""
        return
    for found in line.translation.hypotheses:
        yield (
            nbest_line(index, found.words, found.features, found.score)
            if nbest
            else " ".join(found.words)
        )


def _jsonl(index: int, line: Line) -> Iterator[str]:
    record: dict[str, Any] = {
        "id": index,
        "translation": "",
        "score": None,
        "bound": None,
        "optimal": False,
    }
    if line.translation is None:
        yield json_line({**record, "error": line.problem})
        return
    translation = line.translation
    for rank, found in enumerate(translation.hypotheses):
        record.update(translation=" ".join(found.words), score=found.score, bound=translation.bound)
        record.update(optimal=translation.optimal and rank == 0, steps=translation.steps)
        yield json_line(
            {**record, "rank": rank, "features": found.features} if found.features else record
        )
