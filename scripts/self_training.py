"""Runs the experiment of Katz-Brown and others (2011) on en-ja, and rewrites the manual.

Only en-ja's training set has word alignments, so three parts of it stand for train, dev and test.
The rows share one baseline parser, and those that differ in weight share their chosen parses.
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from common import RESULTS, publish, table

from treemt.components.parsing.interface import Words
from treemt.components.parsing.learned import LearnedParser
from treemt.components.parsing.scoring import attachment_scores
from treemt.components.parsing.training import TrainingTrees, train_on_trees, words_of
from treemt.components.parsing.treebanks import examples_of, read_treebank
from treemt.components.preordering.evaluation import fuzzy_scores, measure, places_of
from treemt.components.preordering.rewriting import open_rewriter
from treemt.components.preordering.selftraining import (
    Choice,
    SelfTraining,
    choose_parses,
    retrain_with,
)
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.parallel import default_jobs
from treemt.core.storage.arrays import Array
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.reading import read_corpus
from treemt.data.formats.lines import ReadOptions
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus

PAGE = RESULTS / "parsing.md"
TRAIN, DEV, TEST = 2000, 2000, 2000  # pairs: the first, the last but TEST, and the last
RULES = open_rewriter("precedence", None, False)
SEED, SAMPLES = 1, 1000
# Each kind of self-training, with its weights
KINDS = {
    "Plain": (SelfTraining.of(None, nbest=1), (1, 10)),
    "By crossing links": (SelfTraining.of(None), (1,)),
    "Targeted": (SelfTraining.of(RULES), (1, 10)),
}


def parsers(
    baseline: LearnedParser, treebank: TrainingTrees, corpus: Corpus
) -> Iterator[tuple[str, LearnedParser]]:
    yield "Baseline", baseline
    for name, (settings, weights) in KINDS.items():
        choices = choose_parses(baseline, corpus, settings, default_jobs())
        if settings.rules:
            publish(PAGE, "oracle", oracle_table(choices))
        for weight in weights:
            weighted = SelfTraining.of(settings.rules, settings.nbest, weight)
            yield f"{name}, {weight}x", retrain_with(baseline, treebank, choices, weighted, SEED)


def oracle_table(choices: list[Choice]) -> str:
    sizes = 1, 4, 16, 64, 512
    oracles = (f"{np.mean([x.scores[:size].max() for x in choices]):.3f}" for size in sizes)
    return table(["Parses", *map(str, sizes)], [["Fuzzy score of the best", *oracles]])


def parsed(parser: LearnedParser, sentences: list[list[str]]) -> list[Tree]:
    return [parse.tree for parse in parser.parse(list(map(Words, sentences)))]


def reordered(parser: LearnedParser, corpus: Corpus) -> Array:
    """Each word's position after parsing and the rules."""
    return places_of(RULES, parsed(parser, words_of(corpus)))


def interval(gains: Array) -> str:
    """The 95% interval of the mean of `gains`, by bootstrap resampling."""
    means = np.random.default_rng(SEED).choice(gains, (SAMPLES, len(gains))).mean(axis=1)
    return "{:+.3f} to {:+.3f}".format(*np.percentile(means, [2.5, 97.5]))


@click.command(help=__doc__)
@click.argument("treebanks", type=Path)
@click.argument("corpora", type=Path)
def main(treebanks: Path, corpora: Path) -> None:
    options, jobs = ReadOptions(), default_jobs()
    source, target, links = (str(corpora / f"en-ja/train.{end}") for end in ("en", "ja", "align"))
    corpus = read_corpus(CorpusFiles(source, target, links, is_text=True), options, Compute(jobs))
    end = len(corpus) - TEST
    dev, test = corpus.part(end - DEV, end), corpus.part(end, len(corpus))
    ewt, (gold, _) = (
        read_treebank(str(treebanks / f"ud/en_ewt/{split}.conllu.gz"), options)
        for split in ("train", "test")
    )
    baseline, treebank = train_on_trees(examples_of(*ewt), None, SEED, jobs)
    before = fuzzy_scores(test, reordered(baseline, test))
    unchanged = [np.arange(len(part.trees.word)) for part in (dev, test)]
    crossings = measure(test, unchanged[1])["crossing_links"]

    def cells(on_dev: Array, on_test: Array) -> list[str]:
        scores = fuzzy_scores(dev, on_dev), fuzzy_scores(test, on_test)
        left = measure(test, on_test)["crossing_links"] / crossings
        return [*(f"{x.mean():.3f}" for x in scores), f"{left:.1%}"]

    rows = [["No reordering", *cells(*unchanged), "", ""]]
    for name, parser in parsers(baseline, treebank, corpus.part(0, TRAIN)):
        places = reordered(parser, test)
        gain = "" if parser is baseline else interval(fuzzy_scores(test, places) - before)
        las = attachment_scores(gold, parsed(parser, [tree.words for tree in gold]))["las"]
        rows.append([name, *cells(reordered(parser, dev), places), gain, f"{las:.1f}"])
    header = "Parser", "Fuzzy, dev", "Fuzzy, test", "Crossing links left", "Gain", "LAS on EWT"
    publish(PAGE, "self-training", table(header, rows))


if __name__ == "__main__":
    main()
