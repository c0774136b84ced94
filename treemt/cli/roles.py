"""`treemt roles`"""

import json
import logging
from collections.abc import Sequence
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import Printed, write_lines
from treemt.components.parsing.interface import Words
from treemt.components.parsing.parsers import open_parser
from treemt.components.parsing.treebanks import read_spoken
from treemt.components.preordering.rewriting import Rewriter
from treemt.components.roles.clauses import clause_labels
from treemt.components.roles.model import KIND, open_roles, train_roles, write_roles
from treemt.components.roles.scoring import role_scores
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.parallel import chunks, ordered_map, ready_chunks
from treemt.core.storage.folder import damaged_as_error
from treemt.core.storage.output import output_folder
from treemt.core.storage.streams import display_name
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import read_tree_records
from treemt.data.syntax.tree import Tree
from treemt.tools.reordering import BATCH_TREES, reorder_trees

_EXAMPLES = (
    "treemt roles train --trees train.tree --out roles",
    "treemt roles evaluate roles --trees test.tree --parser parser",
    "treemt parse text.ja --model parser | treemt roles apply roles",
)
_treebank = _options.file_option(
    "--trees", "Brackets with the functions SBJ and OB1, and zero pronouns.", required=True
)


@click.group(epilog=_options.example(*_EXAMPLES))
def command() -> None:
    """Find the subject and the object of each clause, and the subjects that it leaves out."""


@command.command(epilog=_options.example(_EXAMPLES[0]))
@_treebank
@_options.like
@_options.treebank_reading
@_options.seed
@_options.jobs
@click.option("--out", metavar="DIR", required=True, help="The folder to write.")
def train(
    trees: str, like: str | None, options: ReadOptions, seed: int | None, jobs: int, out: str
) -> None:
    """Learn from a treebank that is written as Keyaki is."""
    with output_folder(out, KIND) as folder:
        gold = read_spoken(trees, options, like)[0]
        if not (labels := clause_labels(gold)):
            message = "no phrase has a subject. Give brackets with function tags, such as NP-SBJ."
            raise InputError(display_name(trees), None, message)
        logging.getLogger("treemt").info(
            f"learning from the {', '.join(labels)} clauses of {len(gold):,} trees"
        )
        write_roles(folder, train_roles(gold, labels, 1 if seed is None else seed, jobs))


@command.command(epilog=_options.example(_EXAMPLES[1]))
@click.argument("folder", metavar="DIR")
@_treebank
@click.option("--parser", metavar="DIR", help="Use its trees of those words.")
@_options.like
@_options.treebank_reading
@_options.as_json
def evaluate(
    folder: str,
    trees: str,
    parser: str | None,
    like: str | None,
    options: ReadOptions,
    as_json: bool,
) -> None:
    """Print F1 in percent: of zero subjects with their kinds, and of subjects and objects.

    Beside each stand the classifiers without their constraints, and a baseline of particles.
    """
    model, gold = open_roles(folder), read_spoken(trees, options, like)[0]
    found = [one.tree for one in gold]
    with damaged_as_error(folder):
        scores = role_scores(model, gold, _parsed(parser, found) if parser else found)
    table = "\n".join(f"{key:20}{value:6.2f}" for key, value in scores.items())
    click.echo(json.dumps(scores) if as_json else table)


@command.command(epilog=_options.example(_EXAMPLES[2]))
@click.argument("folder", metavar="DIR")
@click.argument("trees", default="-")
@_options.text_reading
@_options.jobs
def apply(folder: str, trees: str, options: ReadOptions, jobs: int) -> None:
    """Print TREES (by default, standard input) with their roles and zero subjects."""
    work = partial(reorder_trees, folder, Rewriter(None, open_roles(folder), True), "trees")
    records = ready_chunks(read_tree_records(trees, None, options), BATCH_TREES)
    found = chain.from_iterable(ordered_map(work, records, jobs))
    write_lines(Printed.of_source(x.source, x.text, x.notices) for x in found)


def _parsed(name: str, trees: Sequence[Tree]) -> list[Tree]:
    if (parser := open_parser(name)).gives_heads:
        raise TreemtError(f"{name} gives dependencies. Train a parser on the same brackets.")
    batches = ([Words(tree.words) for tree in some] for some in chunks(trees, 1000))
    return [parse.tree for words in batches for parse in parser.parse(words)]
