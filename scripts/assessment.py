"""Measures what the lists of `treemt assess` are worth, beside lines that are chosen at random.

The lists are chosen from a pool of lines, and learned with their references. A listed word gets the
translation that the pool's references link it to most often. The gain is on other lines.
"""

import random
import shutil
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import click
import sacrebleu

import treemt
from treemt.data.formats.lines import DEFAULT_OPTIONS, read_lines
from treemt.data.formats.links import parse_pharaoh
from treemt.tools.assessment.assess import assess
from treemt.tools.assessment.segments import Segment
from treemt.translation.pairs import PairReader
from treemt.translation.translator import Translator

Pair = tuple[str, str]


def assessed(model: str, pool: Sequence[Pair], budget: int) -> list[Pair]:
    translator, segments = (
        Translator.open(model),
        [Segment(x[0], "", n) for n, x in enumerate(pool)],
    )
    found, reader = (
        assess(translator, segments, budget, None, 1),
        PairReader(translator.model.system()),
    )
    words = ((x.word, translation_of(x.word, pool, reader)) for x in found.words)
    return [*(x for x in words if x[1]), *(pool[x.line] for x in found.sentences)]


def translation_of(word: str, pool: Sequence[Pair], reader: PairReader) -> str:
    votes = Counter[str]()
    for texts in [x for x in pool if word.lower() in x[0].lower()][:20]:
        for pair in reader.read(*texts):
            words = pair.source.forms
            links = parse_pharaoh(reader.links(pair), words, pair.target, DEFAULT_OPTIONS)
            linked = zip(links[::2], links[1::2], strict=True)
            votes.update(pair.target[j] for i, j in linked if words[i].lower() == word.lower())
    return max(votes, key=lambda target: (votes[target], len(target)), default="")


def at_random(pool: Sequence[Pair], budget: int, seed: int) -> list[Pair]:
    chosen = []
    for source, target in random.Random(seed).sample([*dict(pool).items()], len(dict(pool))):
        if len(source.split()) <= budget:
            chosen.append((source, target))
            budget -= len(source.split())
    return chosen


def chrf_after(model: str, learned: Sequence[Pair], test: Sequence[Pair]) -> float:
    with tempfile.TemporaryDirectory() as work:
        copy = treemt.load(shutil.copytree(model, Path(work, "model")))
        if learned:
            copy.learn(*zip(*learned, strict=True))
        outputs = [x.text for x in copy.translate_texts([source for source, _ in test])]
    return sacrebleu.corpus_chrf(outputs, [[target for _, target in test]]).score


@click.command(help=__doc__)
@click.argument("model")
@click.option("--pool", nargs=2, required=True, help="The source and its reference.")
@click.option("--test", nargs=2, required=True, help="Likewise.")
@click.option("--words", default=6000, show_default=True)
@click.option("--seeds", default=3, show_default=True, help="Random choices.")
def main(model: str, pool: tuple[str, str], test: tuple[str, str], words: int, seeds: int) -> None:
    offered, held_out = ([*zip(*map(read_lines, files), strict=True)] for files in (pool, test))
    before = chrf_after(model, [], held_out)
    gain = chrf_after(model, assessed(model, offered, words), held_out) - before
    click.echo(f"chrF {before:.2f}; assess gains {gain:.2f}")
    if seeds:
        choices = (at_random(offered, words, seed) for seed in range(seeds))
        others = [chrf_after(model, chosen, held_out) - before for chosen in choices]
        shown = ", ".join(f"{x:.2f}" for x in others)
        click.echo(f"random choices gain {shown}; the ratio is {gain / mean(others):.2f}")


if __name__ == "__main__":
    main()
