"""Cuts paragraphs into sentences, with only the text itself to learn from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import regex

from treemt.data.corpus.sentence_alignment import Text
from treemt.data.formats.limits import Malformed
from treemt.data.text.layout import Reader, sentences_of
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.training import learn_side

SAMPLE, PIECE = 300_000, 20_000  # characters that teach the abbreviations; that are cut at once


def cut_sentences(paragraphs: Sequence[str]) -> Text:
    side = learn_side("\n".join(paragraphs)[:SAMPLE].split("\n"), tokenized=False)
    reader = TokenizerModel(replace(side, segmenter="", pieces={})).source_reader()
    found = [
        (x, n) for n, paragraph in enumerate(paragraphs) for x in _sentences(paragraph, reader)
    ]
    return Text([sentence for sentence, _ in found], [number for _, number in found])


def _sentences(paragraph: str, reader: Reader) -> Iterator[str]:
    """A piece that is past the limits of a sentence comes whole."""
    stops = (
        x.end() for x in regex.finditer(rf"(?s).{{{PIECE}}}.*?[.。] ?(?=\P{{Ll}}|\Z)", paragraph)
    )
    for start, stop in pairwise([0, *stops, len(paragraph)]):
        try:
            yield from [sentence.text for sentence in sentences_of(paragraph[start:stop], reader)]
        except Malformed:
            yield paragraph[start:stop].strip()
