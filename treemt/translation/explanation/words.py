"""A text's translation word by word, as plain data for a page."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from treemt.data.text.spans import Span
from treemt.translation.explanation.report import describe_origin, explained, spell_rule
from treemt.translation.results import SentenceTranslation, Translation

COPIES = ("copied", "kept")
DOUBTFUL = 0.3  # a word with less confidence is marked


def lines_data(source: str, found: Translation) -> list[list[Any]]:
    """For each line of the translation of `source`, its fixed texts and its sentences in turn."""
    lines: list[list[Any]] = [[]]
    done = 0
    for sentence in [*found.sentences, None]:
        start, stop = sentence.target_span if sentence else (len(found.text),) * 2
        first, *further = found.text[done:start].split("\n")
        lines[-1].append(first)
        lines += [[text] for text in further]
        if sentence:
            lines[-1].append(_sentence_data(source, found.text, sentence))
        done = stop
    return lines


def _sentence_data(source: str, target: str, sentence: SentenceTranslation) -> dict[str, Any]:
    explanation, derivation = explained(sentence)
    reasons_of = {j: reasons for reasons in explanation.reasons for j in reasons.rule.output_words}
    confidences, words = sentence.decoded.word_confidences, []
    for j, word in enumerate(derivation.output):
        reasons = reasons_of[j]
        linked = [i for i, k in derivation.links if k == j] or [*reasons.rule.source_words]
        words.append(
            {
                "word": word,
                "source": derivation.written(linked),
                "copied": reasons.rule.origin in COPIES and any(map(str.isalpha, word)),
                "doubtful": confidences[j] < DOUBTFUL and any(map(str.isalpha, word)),
                "confidence": confidences[j],
                "rule": spell_rule(reasons.rule),
                "reason": describe_origin(reasons),
                "alternatives": reasons.alternatives,
                "examples": [*map(asdict, reasons.examples)],
            }
        )
    return {
        "source": [*_pieces(source, sentence.source_span, sentence.source_words)],
        "target": [*_pieces(target, sentence.target_span, sentence.target_words)],
        "words": words,
        "confidence": sentence.decoded.confidence,
        "domain": sentence.decoded.domain,
        "matches": [*map(asdict, explanation.matches)],
    }


def _pieces(text: str, whole: Span, words: Mapping[int, Span]) -> Iterator[tuple[str, int | None]]:
    """A span of the text in pieces. One that is a word with a letter or digit has its number."""
    done = whole[0]
    for number, (start, stop) in sorted(words.items(), key=lambda item: item[1]):
        if any(map(str.isalnum, text[start:stop])):
            if start > done:
                yield text[done:start], None
            yield text[start:stop], number
            done = stop
    if done < whole[1]:
        yield text[done : whole[1]], None
