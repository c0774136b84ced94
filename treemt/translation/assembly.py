"""Puts the translations of sentences together again, with the text that stood between them."""

from collections.abc import Sequence
from dataclasses import replace

from treemt.data.text.joining import WrittenWord, gap_between
from treemt.data.text.layout import Sentence
from treemt.data.text.spans import Span, spans_of_joined
from treemt.translation.processing import TextProcessor
from treemt.translation.results import Link, SentenceTranslation, Translation
from treemt.translation.search import Decoded


def written_sentence(
    processor: TextProcessor, sentence: Sentence, decoded: Decoded
) -> SentenceTranslation:
    """A sentence of plain text with its translations as plain text, which start at offset 0."""
    derivations = [found.derivation for found in decoded.hypotheses if found.derivation]
    (text, words), *others = (processor.write(sentence, found) for found in derivations)
    source_words = dict(enumerate(sentence.spans))
    return SentenceTranslation(
        source=sentence.text,
        text=text,
        source_span=sentence.extent,
        target_span=(0, len(text)),
        decoded=decoded,
        source_words=source_words,
        target_words={x.position: x.span for x in words if x.position is not None},
        links=_links(source_words, words),
        alternatives=[other for other, _ in others],
    )


def token_sentence(source: str, spans: Sequence[Span], decoded: Decoded) -> SentenceTranslation:
    """A sentence whose words lie at `spans` of its line, with its translations as tokens."""
    text, *others = (" ".join(found.words) for found in decoded.hypotheses)
    target_spans = spans_of_joined(decoded.hypotheses[0].words)
    return aligned_sentence(source, spans, text, target_spans, decoded, others)


def aligned_sentence(
    source: str,
    source_spans: Sequence[Span],
    text: str,
    target_spans: Sequence[Span],
    decoded: Decoded,
    alternatives: Sequence[str] = (),
) -> SentenceTranslation:
    """A sentence with a span for every word of its derivation, on both sides."""
    derivation, links = decoded.derivation, []
    if derivation:
        pairs = sorted((j, at) for i, j in derivation.links for at in derivation.written([i]))
        links = [Link(source_spans[i], target_spans[j]) for j, i in pairs]
    return SentenceTranslation(
        source=source,
        text=text,
        source_span=(source_spans[0][0], source_spans[-1][1]) if source_spans else (0, len(source)),
        target_span=(0, len(text)),
        decoded=decoded,
        source_words=dict(enumerate(source_spans)),
        target_words=dict(enumerate(target_spans)),
        links=links,
        alternatives=[*alternatives],
    )


def assemble(
    fixed: Sequence[str], sentences: Sequence[SentenceTranslation], place: str, is_text: bool = True
) -> Translation:
    """The translation of a line. `fixed` has the text before, between and after the sentences.
    If `is_text`, a gap between two sentences becomes the one that the target's script wants."""

    def pieces(texts: Sequence[str]) -> list[str]:
        gaps = [*fixed]
        for n in range(1, len(texts)) if is_text else ():
            gaps[n] = gap_between(texts[n - 1], fixed[n], texts[n])
        return [x for pair in zip(gaps, [*texts, ""], strict=True) for x in pair]

    best, placed, at = pieces([sentence.text for sentence in sentences]), [], 0
    for gap, sentence in zip(best[::2], sentences, strict=False):
        placed.append(sentence.moved(0, at + len(gap)))
        at += len(gap) + len(sentence.text)
    ranks = range(max((len(sentence.alternatives) for sentence in sentences), default=0))
    others = ["".join(pieces([_of_rank(x, rank) for x in sentences])) for rank in ranks]
    return Translation.of("".join(best), placed, others, place)


def join_lines(sources: Sequence[str], lines: Sequence[Translation]) -> Translation:
    """The translation of a text from those of its lines. It fails if one of them has."""
    if len(lines) == 1:
        return lines[0]
    sentences, source_at, target_at = [], 0, 0
    for source, line in zip(sources, lines, strict=True):
        if failure := line.failure:
            span = source_at, source_at + len(source)
            return replace(line, warnings=[replace(failure, source=span)])
        sentences += [sentence.moved(source_at, target_at) for sentence in line.sentences]
        source_at, target_at = source_at + len(source) + 1, target_at + len(line.text) + 1
    ranks = range(max(len(line.alternatives) for line in lines))
    others = ["\n".join(_of_rank(line, rank) for line in lines) for rank in ranks]
    return Translation.of("\n".join(line.text for line in lines), sentences, others, lines[0].place)


def _of_rank(found: SentenceTranslation | Translation, rank: int) -> str:
    """The alternative of this rank, or the best translation if there are too few."""
    return found.alternatives[rank] if rank < len(found.alternatives) else found.text


def _links(source_words: dict[int, Span], words: Sequence[WrittenWord]) -> list[Link]:
    return [Link(source_words[i], word.span) for word in words for i in sorted({*word.links})]
