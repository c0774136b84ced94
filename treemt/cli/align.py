"""`treemt align`"""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain

import click

from treemt.cli import _options
from treemt.components.alignment.aligner import link, train_aligner
from treemt.components.alignment.counts import KIND, open_aligner, write_aligner
from treemt.components.alignment.eflomal import link_by_eflomal
from treemt.components.alignment.sections import sections
from treemt.components.alignment.symmetrize import METHODS, symmetrize
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.progress import progress
from treemt.core.storage.output import output_file, output_folder
from treemt.core.storage.streams import count_lines
from treemt.data.formats.lines import Entry, ReadOptions
from treemt.data.formats.parallel import check_standard_input, zip_entries
from treemt.data.formats.sentences import read_numbered_words
from treemt.data.formats.trees import parse_tree, read_tree_records, warn_of_trees


@click.command(
    epilog=_options.example(
        "treemt align --trees train.conllu --target train.de --out train.align --save aligner",
        "treemt align --source new.en --target new.de --model aligner",
    )
)
@_options.file_option("--trees", "Source trees, whose words are linked.")
@_options.file_option("--source", "Or tokenised source text.")
@_options.file_option("--target", "Tokenised translations, one a line.", required=True)
@click.option(
    "--symmetrize",
    "method",
    type=click.Choice(list(METHODS)),
    default="grow-diag-final-and",
    help="How to join the two directions.",
)
@click.option("--protect", is_flag=True, help="Take all numbers that a pair shares for one word.")
@click.option(
    "--aligner",
    type=click.Choice(["treemt", "eflomal"]),
    default="treemt",
    help="eflomal is an extra, and its runs differ a little.",
)
@click.option("--save", metavar="DIR", help="Keep what the aligner has learned.")
@click.option("--model", metavar="DIR", help="Link by what --save has kept, and learn nothing.")
@_options.text_reading
@_options.jobs
@_options.out_file
def command(
    trees: str | None,
    source: str | None,
    target: str,
    method: str,
    protect: bool,
    aligner: str,
    save: str | None,
    model: str | None,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Link the words of a parallel corpus, as 0-0 1-2: source first, from 0."""
    if (aligner == "eflomal") + bool(save) + bool(model) > 1:
        raise click.UsageError("Give only one of --aligner eflomal, --save and --model.")
    if (trees is None) == (source is None):
        raise click.UsageError("Give either --trees or --source.")
    paths = [trees or source or "", target]
    check_standard_input(paths)
    sides = (
        _tree_words(trees, options) if trees else _words(paths[0], options),
        _words(target, options),
    )
    rows = zip_entries(paths, sides)
    pairs = ((a.split("\t") if a else [], b.split("\t") if b else []) for (_, a), (_, b) in rows)
    known = open_aligner(model) if model else None
    with output_file(out) as file, ExitStack() as stack:
        folder = stack.enter_context(output_folder(save, KIND)) if save else None
        parts = sections(progress(pairs, "read", "pairs", lambda: count_lines(target)), protect)
        if not (first := next(parts, None)) or not len(first[0].keys):
            raise TreemtError(
                "There is no pair with words on both sides to align. Check the files."
            )
        for texts in chain([first], parts):
            if known:
                partners = link(known, *texts, jobs)
            elif aligner == "eflomal":
                partners = link_by_eflomal(texts[0].sentences, texts[1].sentences, jobs)
            else:
                counts, partners = train_aligner(*texts, jobs)
                if folder and texts is first:
                    write_aligner(folder, counts)
            file.write(symmetrize(*partners, method))


def _tree_words(path: str, options: ReadOptions) -> Iterator[Entry]:
    for record in read_tree_records(path, None, options):
        yield record.line, "\t".join(parse_tree(record).words)


def _words(path: str, options: ReadOptions) -> Iterator[Entry]:
    for line, words in read_numbered_words(path, options):
        if line == 1:
            warn_of_trees(path, [" ".join(words)])
        yield line, "\t".join(words)
