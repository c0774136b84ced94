"""`treemt preorder`"""

import json
import logging
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import click

from treemt.cli import _options
from treemt.cli._lines import Printed, write_lines
from treemt.components.preordering.evaluation import Sums, as_table, measure_shard, summary
from treemt.components.preordering.model import (
    KIND,
    LEARNERS,
    Preorderer,
    read_preorderer,
    train_preorderer,
    write_preorderer,
)
from treemt.components.preordering.rewriting import open_rewriter, rule_text, shipped_rules
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.parallel import ordered_map, ready_chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.folder import damaged_as_error
from treemt.core.storage.manifest import MANIFEST
from treemt.core.storage.output import output_file, output_folder
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import map_corpus, map_records, read_corpus
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import read_tree_records
from treemt.data.syntax.treebank import Corpus
from treemt.tools.reordering import BATCH_TREES, Orders, Reordered, reorder_pairs, reorder_trees
from treemt.translation.tree_input import misfit

_CORPUS = "--trees a.tree --target a.ja --align a.links"
_EXAMPLES = {
    "train": f"treemt preorder train {_CORPUS} --out order",
    "apply": "treemt preorder apply order b.tree > b.reordered",
    "rules": "treemt preorder apply head-final b.conllu",
    "show": "treemt preorder rules ja-en > my.rules",
    "links": "treemt preorder apply order a.tree --target a.ja --align a.links --out-align new",
    "evaluate": f"treemt preorder evaluate order {_CORPUS.replace('a.', 'b.')}",
}


@click.group(epilog=_options.example(*_EXAMPLES.values()))
def command() -> None:
    """Put source words into the order of the target language."""


@command.command(epilog=_options.example(_EXAMPLES["train"]))
@_options.corpus
@click.option(
    "--learner",
    type=click.Choice(LEARNERS),
    default="boosted",
    help="Boosted trees with networks, or the logistic regression of Jehl and others (2014), "
    "which needs no seed.",
)
@_options.seed
@_options.jobs
@click.option("--out", metavar="MODEL", required=True, help="The model folder to write.")
def train(
    files: CorpusFiles, options: ReadOptions, learner: str, seed: int | None, jobs: int, out: str
) -> None:
    """Learn which sibling nodes should swap."""
    with output_folder(out, KIND) as folder:
        corpus = read_corpus(files, options, compute := Compute(jobs))
        training = train_preorderer(corpus, learner, 1 if seed is None else seed, compute)
        write_preorderer(folder, training.model)
    click.echo(training.report)
    if not training.has_learned:
        logging.getLogger("treemt").warning(
            "the corpus has too few crossing links to learn much from. Give it more pairs."
        )


@command.command(
    epilog=_options.example(_EXAMPLES["apply"], _EXAMPLES["rules"], _EXAMPLES["links"])
)
@click.argument("model")
@click.argument("trees", default="-")
@_options.annotations
@click.option(
    "--format",
    "form",
    type=click.Choice(["words", "permutation", "trees"]),
    default="words",
    help="A permutation lists the old positions, from 0, in the new order.",
)
@_options.roles
@_options.zero_subjects
@_options.file_option("--align", "Word links to carry along.")
@_options.file_option("--target", "The translations that they link to.")
@_options.output_option("--out-align", "Where to write the links of the new order.")
@_options.corpus_reading
@_options.jobs
def apply(
    model: str,
    trees: str,
    annotations: str | None,
    form: str,
    roles: str | None,
    zero_subjects: bool,
    align: str | None,
    target: str | None,
    out_align: str | None,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Reorder TREES (by default, standard input): a tree in, a line out.

    MODEL is a folder from `train`, a rule file, or a name from `rules`.
    """
    if any([align, target, out_align]) and not all([align, target, out_align]):
        raise click.UsageError("--align, --target and --out-align go together.")
    if out_align == "-":
        raise click.UsageError("The words go to standard output. Name a file for --out-align.")
    task = model, _opened(model, roles, zero_subjects, options), form

    def sentences() -> Iterator[Reordered]:
        if align and target and out_align:
            files = CorpusFiles(trees, target, align, annotations)
            batches = map_records(partial(reorder_pairs, *task), files, options, Compute(jobs))
            with output_file(out_align) as file:
                for found in chain.from_iterable(batches):
                    file.write(found.links.encode() + b"\n")
                    yield found
        else:
            records = ready_chunks(read_tree_records(trees, annotations, options), BATCH_TREES)
            results = chain.from_iterable(ordered_map(partial(reorder_trees, *task), records, jobs))
            yield from progress(results, "preorder", "trees")

    write_lines(Printed.of_source(x.source, x.text, x.notices) for x in sentences())


@command.command(epilog=_options.example(_EXAMPLES["evaluate"]))
@click.argument("model", required=False)
@_options.corpus
@_options.roles
@_options.as_json
@_options.jobs
def evaluate(
    model: str | None,
    files: CorpusFiles,
    roles: str | None,
    options: ReadOptions,
    as_json: bool,
    jobs: int,
) -> None:
    """Measure orders against the one that the links imply.

    The order of MODEL, if it is given, stands beside the unchanged one and the one with the
    fewest crossing links that the tree allows.
    """
    opened = _opened(model, roles, False, options) if model else None
    work = partial(_measure, model or "", opened)
    shards, notices = zip(*map_corpus(work, files, options, Compute(jobs)), strict=True)
    if notices[0]:
        logging.getLogger("treemt").warning(notices[0])
    found = summary(shards)
    click.echo(json.dumps(found, indent=2) if as_json else as_table(found))


@command.command(epilog=_options.example(_EXAMPLES["show"]))
@click.argument("name", type=click.Choice(shipped_rules()))
def rules(name: str) -> None:
    """Print a rule file that ships, to read or to edit."""
    click.echo(rule_text(name), nl=False)


def _opened(name: str, roles: str | None, zeros: bool, options: ReadOptions) -> Orders:
    if not Path(name).is_dir() or (name in shipped_rules() and not Path(name, MANIFEST).exists()):
        return open_rewriter(name, roles, zeros, options.encoding)
    if roles or zeros:
        raise click.UsageError("--roles goes with a rule file, not with a trained model.")
    return read_preorderer(name)


def _measure(path: str, model: Orders | None, corpus: Corpus) -> tuple[dict[str, Sums], str]:
    sums = measure_shard(path, model, corpus)
    if not isinstance(model, Preorderer):
        return sums, ""
    with damaged_as_error(path):
        return sums, misfit(model.source, corpus.trees.tree(0))
