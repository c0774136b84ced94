"""Measures completion with a simulated translator, who wants each line's reference.

The next word is asked for after each word of the reference. The fixed draft answers with the word
that follows its own start, where that is nearest to the typed words by edit distance.
"""

import shutil
import tempfile
import time
from collections.abc import Sequence
from itertools import islice
from os.path import commonprefix
from pathlib import Path
from statistics import median

import click
from rapidfuzz.distance import Levenshtein

import treemt
from treemt.data.formats.lines import read_lines

Pair = tuple[str, str]


def next_of_draft(draft: list[str], typed: list[str]) -> str:
    distances = [Levenshtein.distance(draft[:n], typed) for n in range(len(draft) + 1)]
    at = max(n for n, distance in enumerate(distances) if distance == min(distances))
    return draft[at] if at < len(draft) else ""


def next_words(model: treemt.Model, pairs: Sequence[Pair]) -> str:
    fixed = right = asked = 0
    ratios, searched = [], []
    for source, reference in pairs:
        start = time.perf_counter()
        draft = model.translate_texts([source])[0].text
        seconds, words = time.perf_counter() - start, reference.split()
        for n, word in enumerate(words):
            prefix, start = "".join(f"{x} " for x in words[:n]), time.perf_counter()
            (found,) = model.complete(source, prefix)
            ratios += [(time.perf_counter() - start) / seconds] if n else []
            searched += [] if draft.startswith(prefix) else ratios[-1:]
            assert found.startswith(prefix)
            right += found[len(prefix) :].split()[:1] == [word]
            fixed += next_of_draft(draft.split(), words[:n]) == word
            asked += 1
    return (
        f"of {asked:,} next words, {right / asked:.1%} are right, and {fixed / asked:.1%} of the"
        f" fixed draft's: {right / fixed:.3f} times\na completion takes {median(ratios):.2f} of the"
        f" time to translate, and {median(searched):.2f} where it departs from the draft"
    )


def keys_for(model: treemt.Model, source: str, reference: str) -> int:
    """One key types a character, or takes the next word, or takes all that is offered."""
    typed, keys = "", 0
    while typed != reference:
        (found,), keys = model.complete(source, typed), keys + 1
        rest = found[len(typed) :]
        word = rest[: len(rest) - len(rest.lstrip())] + "".join(rest.split()[:1])
        word += " " * rest[len(word) :].startswith(" ")
        if rest and commonprefix([found, reference]) == found:
            typed = found
        elif word and reference.startswith(typed + word):
            typed += word
        else:
            typed = reference[: len(typed) + 1]
    return keys


def keys_saved(path: str, pairs: Sequence[Pair], learns: bool) -> str:
    with tempfile.TemporaryDirectory() as work:
        model, keys = treemt.load(shutil.copytree(path, Path(work, "model"))), 0
        for source, reference in pairs:
            keys += keys_for(model, source, reference)
            if learns:
                model.learn(source, reference)
    saved = 1 - keys / sum(len(reference) for _, reference in pairs)
    return f"{saved:.1%} of the keys are saved, {'with' if learns else 'without'} learning"


@click.command(help=__doc__)
@click.argument("model")
@click.argument("source")
@click.argument("reference")
@click.option("--lines", type=int, help="Only so many, from the start.")
@click.option("--keys", is_flag=True, help="Count keys, in place of next words.")
def main(model: str, source: str, reference: str, lines: int | None, keys: bool) -> None:
    sides = (map(str.strip, read_lines(path)) for path in (source, reference))
    pairs = [*islice(filter(all, zip(*sides, strict=True)), lines)]
    if keys:
        for learns in False, True:
            click.echo(keys_saved(model, pairs, learns))
    else:
        click.echo(next_words(treemt.load(model), pairs))


if __name__ == "__main__":
    main()
