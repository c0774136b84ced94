"""`treemt parser`"""

import json
import logging
from dataclasses import replace

import click

from treemt.cli import _options
from treemt.cli._parser_search import search_flags
from treemt.components.parsing.aligned import corpus_of, read_pairs
from treemt.components.parsing.depth_first import Budget
from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.learned import LearnedParser
from treemt.components.parsing.parsers import open_parser
from treemt.components.parsing.scoring import attachment_scores, bracket_scores
from treemt.components.parsing.stored import KIND, write_parser
from treemt.components.parsing.training import MAX_WORDS, train_on_links, train_on_trees
from treemt.components.parsing.treebanks import examples_of, read_treebank
from treemt.components.preordering.rewriting import open_rewriter
from treemt.components.preordering.selftraining import SelfTraining, self_train
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.output import output_folder
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import sample_corpus
from treemt.data.formats.lines import ReadOptions
from treemt.data.syntax.treebank import Corpus

_CORPUS = "--source train.sw --target train.en --align train.align"
_EXAMPLES = (
    "treemt parser train --trees train.conllu --out parser",
    f"treemt parser train {_CORPUS} --out parser",
    f"treemt parser train {_CORPUS} --trees train.conllu --out parser",
    "treemt parser evaluate parser --trees test.conllu",
)
_TREEBANK = "A treebank: brackets or CoNLL-U."
log = logging.getLogger("treemt")


@click.group(epilog=_options.example(*_EXAMPLES))
def command() -> None:
    """Train a parser for any language, and measure it. `treemt parse` uses it."""


@command.command(epilog=_options.example(*_EXAMPLES[:3]))
@_options.file_option("--trees", _TREEBANK)
@_options.file_option("--source", "Tokenised text in the parser's language.")
@_options.file_option("--target", "Tokenised translations of --source, or else of --trees.")
@_options.file_option("--align", "Their word links.")
@click.option(
    "--preorder",
    metavar="RULES",
    help="Self-train for these reordering rules: a file, or a name from `preorder rules`.",
)
@_options.number(
    "--nbest", 1, "Parses that self-training chooses among.  [default: 16; 512 with rules]", 10_000
)
@_options.number(
    "--weight", 1, "How many trees a chosen parse counts as.  [default: 1; 10 with rules]", 100
)
@_options.like
@_options.corpus_reading
@_options.seed
@_options.jobs
@click.option("--out", metavar="DIR", required=True, help="The parser folder to write.")
def train(
    trees: str | None,
    source: str | None,
    target: str | None,
    align: str | None,
    preorder: str | None,
    nbest: int | None,
    weight: int | None,
    like: str | None,
    options: ReadOptions,
    seed: int | None,
    jobs: int,
    out: str,
) -> None:
    """Learn from a treebank, from the links of a parallel corpus, or from both.

    From both, it learns the treebank, and then those of its own parses of --source that reorder
    best. With translations of the treebank itself, it learns to use a sentence's links in parsing.
    """
    if bool(target) != bool(align) or not (target if source else trees):
        raise click.UsageError("Give --trees, or --source with --target and --align, or all four.")
    if (preorder or nbest or weight) and not (trees and source):
        raise click.UsageError(
            "--preorder, --nbest and --weight are for self-training. Give --trees and --source."
        )
    rules = open_rewriter(preorder, None, False, options.encoding) if preorder else None
    settings = SelfTraining.of(rules, nbest, weight)
    seed = 1 if seed is None else seed
    with output_folder(out, KIND) as folder:
        treebank = (
            read_treebank(trees, options, like if source or not target else None) if trees else None
        )
        corpus = None
        if source and target and align:
            files = CorpusFiles(source, target, align, is_text=True)
            corpus = sample_corpus(files, options, Compute(jobs), MAX_WORDS)
            log.info(f"learning to parse from the links of {len(corpus):,} pairs")
        if trees and treebank:
            log.info(f"learning to parse from {len(treebank[0]):,} trees")
            aligned = None if corpus else _aligned(trees, target, align, options)
            parser, examples = train_on_trees(examples_of(*treebank), aligned, seed, jobs)
            if corpus:
                parser = self_train(parser, examples, corpus, settings, seed, jobs)
        elif corpus:
            parser = train_on_links(corpus, seed)
        write_parser(folder, parser)


@command.command(epilog=_options.example(_EXAMPLES[3]))
@click.argument("name", metavar="DIR")
@_options.file_option("--trees", _TREEBANK, required=True)
@_options.file_option("--target", "Its translations, for a parser trained with such.")
@_options.file_option("--align", "Their word links.")
@search_flags
@_options.number("--max-words", 1, "Score only the sentences of up to so many words.")
@_options.corpus_reading
@_options.as_json
def evaluate(
    name: str,
    trees: str,
    target: str | None,
    align: str | None,
    beam: int | None,
    budget: Budget | None,
    max_words: int | None,
    options: ReadOptions,
    as_json: bool,
) -> None:
    """Parse a treebank's words, and print labeled F1 or attachment scores, in percent.

    They are counted as evalb and the CoNLL 2018 script do. The tags are the parser's own.
    cb is the mean number of crossing brackets in a sentence; 0cb and 2cb are the sentences with
    none, and with at most two. optimal is the parses that the search proved to be the model's best.
    """
    if bool(target) != bool(align):
        raise click.UsageError("--target and --align go together.")
    parser, (gold, _) = open_parser(name), read_treebank(trees, options)
    if (has_heads := gold[0].annotations is not None) != parser.gives_heads:
        wanted = "CoNLL-U" if parser.gives_heads else "brackets"
        raise TreemtError(f"{name} gives {wanted}, so --trees must have {wanted} too.")
    if budget and not isinstance(parser, LearnedParser):
        raise click.UsageError("--search needs a parser from `treemt parser train`.")
    kept = [i for i, tree in enumerate(gold) if not max_words or len(tree.words) <= max_words]
    if not kept:
        raise TreemtError(f"every sentence of {trees} is longer than --max-words. Raise it.")
    if len(kept) < len(gold):
        log.info(f"{len(gold) - len(kept):,} of {len(gold):,} sentences are over --max-words")
    pairs = read_pairs(CorpusFiles(trees, target, align), options) if target and align else []
    pairs = [pair for pair in pairs if pair.tree.words]
    if target and len(pairs) != len(gold):
        raise TreemtError(f"{trees} has trees with no usable words. Remove them and their pairs.")
    found: list[Parse] = []
    for some in chunks(kept, 1000):
        words = [Words(gold[i].words) for i in some]
        if isinstance(parser, LearnedParser):
            links = corpus_of([pairs[i] for i in some]) if pairs else None
            parses = replace(parser, beam=beam or parser.beam, budget=budget).nbest(words, 1, links)
            found += [best for (best,) in parses]
        else:
            found += parser.parse(words)
    scorer = attachment_scores if has_heads else bracket_scores
    scores = scorer([gold[i] for i in kept], [parse.tree for parse in found])
    if isinstance(parser, LearnedParser):
        scores["optimal"] = 100 * sum(parse.optimal for parse in found) / len(found)
    table = "\n".join(f"{key:10}{value:6.2f}" for key, value in scores.items())
    click.echo(json.dumps(scores) if as_json else table)


def _aligned(
    trees: str, target: str | None, align: str | None, options: ReadOptions
) -> Corpus | None:
    return (
        corpus_of(read_pairs(CorpusFiles(trees, target, align), options))
        if target and align
        else None
    )
