"""`treemt force`"""

import logging
from collections.abc import Iterator
from functools import partial

import click

from treemt.cli import _options
from treemt.cli._lines import Printed, jsonl_lines, write_lines
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.streams import display_name
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.sentences import read_numbered_words
from treemt.data.formats.trees import TreeRecord, read_tree_records
from treemt.translation.translator import Translator
from treemt.translation.tree_input import read_source


@click.command(epilog=_options.example("treemt force model test.tree --reference test.de"))
@click.argument("model")
@click.argument("trees", default="-")
@_options.file_option("--reference", "Tokenised translations, one a line.", required=True)
@_options.annotations
@_options.rules
@_options.config
@_options.text_reading
@_options.jobs
def command(
    model: str,
    trees: str,
    reference: str,
    annotations: str | None,
    rules: str | None,
    config_path: str | None,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Find out whether MODEL can translate each of TREES as the reference does, and how.

    It takes what `decode` takes, and prints a JSON line for each. Where the reference is out of
    reach, the score is null.
    """
    translator = Translator.open(model, config_path).with_rules(rules, options.encoding)
    may_be_text = not translator.model.system().labeler
    records = [*read_tree_records(trees, annotations, options, None, may_be_text)]
    wanted = [words for _, words in read_numbered_words(reference, options)]
    if len(records) != len(wanted):
        message = (
            f"it has {len(wanted):,} lines, and {display_name(trees)} has {len(records):,}"
            " sentences. Give the same ones in the same order."
        )
        raise InputError(display_name(reference), None, message)
    pairs = enumerate(zip(records, wanted, strict=True))
    found = ordered_map(partial(_forced, translator), pairs, jobs)

    def counted() -> Iterator[Printed]:
        reached = 0
        for output, is_reached in progress(found, "force", "sentences", len(records)):
            reached += is_reached
            yield output
        logging.getLogger("treemt").info(f"reached {reached:,} of {len(records):,}")

    write_lines(counted())


def _forced(
    translator: Translator, pair: tuple[int, tuple[TreeRecord, list[str]]]
) -> tuple[Printed, bool]:
    """What to print for the pair of this index, and whether its reference was reached."""
    found = translator.force(read_source(pair[1][0]), pair[1][1])
    return Printed.of(found, jsonl_lines(pair[0], found)), bool(found.sentences)
