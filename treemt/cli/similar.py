"""`treemt similar`"""

import json
import logging
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from treemt.cli import _options
from treemt.components.parsing.interface import Words
from treemt.components.parsing.parsers import open_parser
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.progress import progress
from treemt.core.storage.folder import damaged_as_error
from treemt.core.storage.streams import display_name
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.empties import has_empties, spoken
from treemt.data.formats.limits import Malformed, check_words
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.parallel import check_standard_input
from treemt.data.formats.trees import TreeRecord, parse_tree, read_tree_records
from treemt.data.syntax.tree import Tree
from treemt.model.stored import KIND as MODEL
from treemt.tools.similarity.index import MEASURES, OVERLAP, Match, merged, query_of
from treemt.tools.similarity.nodes import Nodes
from treemt.tools.similarity.sharing import shared
from treemt.tools.similarity.sources import index_parts, kind_at
from treemt.tools.similarity.stored import read_index, write_index
from treemt.translation.processing import TextProcessor
from treemt.translation.shared import open_shared

log = logging.getLogger("treemt")


@click.command(
    epilog=_options.example(
        "echo '(PP (IN of) (NP (NNS dogs)))' | treemt similar train.tree",
        "treemt similar train.tree --save index",
        "treemt similar index sentences.txt --parser parser --measure subpath",
    )
)
@click.argument("treebank")
@click.argument("queries", required=False)
@click.option("--measure", type=click.Choice(MEASURES), default=OVERLAP, help="Of what is shared.")
@_options.number("--top", 1, "So many matches for each query.", default=5)
@click.option("--parser", metavar="NAME", help="For sentences.  [default: the model's]")
@click.option("--save", metavar="DIR", help="Store the index, which may then stand for TREEBANK.")
@_options.treebank_reading
@_options.as_json
@_options.jobs
def command(
    treebank: str,
    queries: str | None,
    measure: str,
    top: int,
    parser: str | None,
    save: str | None,
    options: ReadOptions,
    as_json: bool,
    jobs: int,
) -> None:
    """Find the trees of TREEBANK that are most like each of QUERIES, and show what they share.

    TREEBANK is a file of trees, a model, or a saved index. QUERIES (by default,
    standard input) are trees, parts of trees, or sentences.
    """
    check_standard_input([treebank, queries or (None if save else "-")])
    parts, binarization = index_parts(treebank, options, jobs)
    if save:
        write_index(save, progress(parts, "index", "parts"), binarization)
        if not queries:
            return
        parts = read_index(save)[0]
    trees = list(_queries(queries or "-", treebank, parser, options))
    if has_empties(x for x in trees if isinstance(x, Tree)):
        trees = [spoken(x).tree if isinstance(x, Tree) else x for x in trees]
    asked = [query_of(x, binarization) if isinstance(x, Tree) and x.words else x for x in trees]
    found, size = [list[Match]() for _ in asked], 0
    for part in parts:
        size += len(part.numbers)
        for n, query in enumerate(asked):
            if isinstance(query, Nodes):
                with damaged_as_error(treebank):
                    found[n] = merged([*found[n], *part.best(query, measure, top)], top)
    if not size:
        raise InputError(
            display_name(treebank), None, "there is no tree. Give brackets or CoNLL-U."
        )
    for query, matches in zip(asked, found, strict=True):
        with damaged_as_error(treebank):
            rows = [_row(query, match, measure) for match in matches if isinstance(query, Nodes)]
        if as_json:
            click.echo(json.dumps({"matches": rows}, ensure_ascii=False))
            continue
        click.echo(format_tree(query.as_tree()) if isinstance(query, Nodes) else "(())")
        if not rows:
            click.echo("  no tree shares anything with it")
        for row in rows:
            click.echo(f"  tree {row['index']}, score {row['score']}: {row['text']}")
            click.echo("".join(f"    {part}\n" for part in row["shared"]), nl=False)
    sys.exit(any(isinstance(query, InputError) for query in asked))


def _row(query: Nodes, match: Match, measure: str) -> dict[str, Any]:
    tree, score = match.nodes.as_tree(), match.score
    return {
        "index": match.number,
        "score": int(score) if score < 2**53 else score,
        "text": " ".join(tree.words),
        "tree": format_tree(tree),
        "shared": shared(query, match, measure).parts,
    }


def _queries(
    path: str, treebank: str, parser: str | None, options: ReadOptions
) -> Iterator[Tree | InputError | None]:
    parse = None
    for record in read_tree_records(path, None, options, may_be_text=True):
        try:
            if (tree := parse_tree(record)).words and record.is_text:
                tree = (parse := parse or _parser(treebank, parser))(record)
            yield tree if tree.words else None
        except (InputError, Malformed) as problem:
            error = (
                problem.at(record.path, record.line) if isinstance(problem, Malformed) else problem
            )
            log.warning(f"{error} It gets no matches.")
            yield error


def _parser(treebank: str, name: str | None) -> Callable[[TreeRecord], Tree]:
    if kind_at(treebank) == MODEL:
        processor = TextProcessor(
            open_shared(treebank).system(), open_parser(name) if name else None
        )
        return lambda record: processor.parse_words([Words(processor.words_in(record.text))])[0]
    if not name:
        raise TreemtError("The queries are sentences, not trees. Name a --parser for them.")
    parser = open_parser(name)

    def parse(record: TreeRecord) -> Tree:
        check_words(len((words := parser.tokenize(record.text)).forms))
        return parser.parse([words])[0].tree

    return parse
