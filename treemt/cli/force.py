"""`treemt force`"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import click

from treemt.cli import _options
from treemt.cli._lines import jsonl_lines, write_lines
from treemt.config import load_config
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.folder import damaged_as_error
from treemt.core.storage.streams import display_name
from treemt.data.formats.lines import ReadOptions, read_numbered_sentences
from treemt.data.formats.trees import TreeRecord, read_tree_records
from treemt.translation.forcing import force
from treemt.translation.shared import SharedModel, open_shared
from treemt.translation.stream import Line, read_source


@click.command(epilog=_options.example("treemt force model test.tree --reference test.de"))
@click.argument("model")
@click.argument("trees", default="-")
@_options.file_option("--reference", "Tokenised translations, one a line.", required=True)
@_options.annotations
@_options.config
@_options.text_reading
@_options.jobs
def command(
    model: str,
    trees: str,
    reference: str,
    annotations: str | None,
    config_path: str | None,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Find out whether MODEL can translate each of TREES as the reference does, and how.

    It takes what `decode` takes, and prints a JSON line for each. Where the reference is out of
    reach, the score is null.
    """
    opened = open_shared(model)
    opened = replace(opened, config=load_config(config_path, opened.config))
    records = [*read_tree_records(trees, annotations, options, None, not opened.system().labeler)]
    wanted = [words for _, words in read_numbered_sentences(reference, options)]
    if len(records) != len(wanted):
        message = (
            f"it has {len(wanted):,} lines, and {display_name(trees)} has {len(records):,}"
            " sentences. Give the same ones in the same order."
        )
        raise InputError(display_name(reference), None, message)
    found = ordered_map(partial(_forced, opened), zip(records, wanted, strict=True), jobs)

    def counted() -> Iterator[Line]:
        reached = 0
        for line in progress(found, "force", "sentences", len(records)):
            reached += line.translation is not None
            yield line
        logging.getLogger("treemt").info(f"reached {reached:,} of {len(records):,}")

    write_lines(counted(), jsonl_lines)


def _forced(model: SharedModel, pair: tuple[TreeRecord, list[str]]) -> Line:
    if isinstance(source := read_source(pair[0]), Line):
        return source
    with damaged_as_error(model.path):
        return Line(force(model.system(), source[1], pair[1]))
