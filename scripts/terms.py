"""Measures how often a glossary's term comes out in the reference's own form.

It draws terms from the word alignments of a test set. Each is given as the commonest form of its
stem in training, and in half of them the reference has another form. A sentence is translated with
its own terms only, since the same word may be translated otherwise in another.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import click
import sacrebleu

from treemt.components.morphology.inflection import Inflector
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.glossary import Glossary, atoms
from treemt.data.formats.lines import DEFAULT_OPTIONS, read_lines
from treemt.data.formats.links import parse_pharaoh
from treemt.data.formats.term_entries import TermEntry
from treemt.features.forms.function import WordForms
from treemt.features.interface import TERM
from treemt.features.stems import Stems
from treemt.model.system import System
from treemt.translation.pairs import PairReader
from treemt.translation.translator import Translator

SHORTEST = 4  # letters


class Drawn(NamedTuple):
    line: int
    source: str  # the commonest forms of the two stems
    target: str
    wanted: str  # the reference's form


def candidates(system: System, pairs: Sequence[tuple[str, str]]) -> Iterator[Drawn]:
    """The content words that are linked one to one, and whose target has several forms."""
    reader, forms, stems = PairReader(system), system.function(WordForms), system.function(Stems)
    assert forms and stems
    inflectors, common = (Inflector(x.paradigms) for x in (stems, forms)), forms.function_words
    of_source, of_target = inflectors
    for line, texts in enumerate(pairs):
        for pair in reader.read(*texts):
            words = pair.source.forms
            links = parse_pharaoh(reader.links(pair), words, pair.target, DEFAULT_OPTIONS)
            for i, j in zip(links[::2], links[1::2], strict=True):
                source, target = words[i].lower(), pair.target[j]
                is_alone = links[::2].count(i) == links[1::2].count(j) == 1
                is_once = atoms(texts[0]).count(source) == 1
                is_common = keys_of([source]) in common.source or keys_of([target]) in common.target
                is_word = all(x.isalpha() and len(x) >= SHORTEST for x in (source, target))
                if is_alone and is_once and is_word and not is_common and source != target.lower():
                    given = commonest(of_source, source), commonest(of_target, target)
                    yield Drawn(line, *given, target)


def commonest(inflector: Inflector, word: str) -> str:
    forms = [form for form in inflector.forms(word) if not form.like]
    return max(forms, key=lambda form: form.share).text if forms else word


def drawn(found: list[Drawn], count: int, seed: int) -> list[Drawn]:
    """Half of them have another form in the reference. No source is drawn twice."""
    random.Random(seed).shuffle(found)
    halves, taken = defaultdict[bool, list[Drawn]](list), set()
    for term in found:
        if (
            len(half := halves[term.target == term.wanted]) < count // 2
            and term.source not in taken
        ):
            half.append(term)
            taken.add(term.source)
    return halves[True] + halves[False]


@click.command(help=__doc__)
@click.argument("model")
@click.argument("source")
@click.argument("reference")
@click.option("--terms", "count", default=200, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--show", is_flag=True, help="Print each miss.")
def main(model: str, source: str, reference: str, count: int, seed: int, show: bool) -> None:
    plain = Translator.open(model, decode={"recall": False}).asking(confidence=False)
    pairs = [*zip(read_lines(source), read_lines(reference), strict=True)]
    terms = drawn([*candidates(plain.model.system(), pairs)], count, seed)
    lines, config = sorted({term.line for term in terms}), plain.model.config
    config = replace(config, decode=replace(config.decode, inflect_terms=False))
    as_given = replace(plain, model=replace(plain.model, config=config))
    for name, translator in ("no glossary", plain), ("as given", as_given), ("inflected", plain):
        outputs = {}
        for line in lines:
            own = (TermEntry(0, x.source, x.target) for x in terms if x.line == line)
            glossary = None if name == "no glossary" else Glossary.of(own, "drawn")
            (outputs[line],) = translator.asking(glossary=glossary).translate_texts(
                [pairs[line][0]]
            )
        missed = [x for x in terms if x.wanted.casefold() not in atoms(outputs[x.line].text)]
        texts = [outputs[line].text for line in lines]
        bleu = sacrebleu.corpus_bleu(texts, [[pairs[line][1] for line in lines]]).score
        warned = sum(x.kind == TERM for found in outputs.values() for x in found.warnings)
        click.echo(
            f"{name}: {1 - len(missed) / len(terms):.1%} of {len(terms)} terms, BLEU {bleu:.1f} on"
            f" their {len(lines)} lines, {warned} warnings of a term"
        )
    for term in missed if show else ():
        click.echo(f"{term[1:]}\n  {pairs[term.line][0]}\n  {outputs[term.line].text}")


if __name__ == "__main__":
    main()
