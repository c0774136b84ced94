"""A text's translation word by word, as plain data for a page."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from treemt.data.text.classes import class_of
from treemt.data.text.spans import Span
from treemt.translation.explanation.report import describe_origin, explained, spell_rule
from treemt.translation.reasons import Reasons
from treemt.translation.results import SentenceTranslation, Translation

COPIES = ("copied", "kept")
_PLAIN = {
    "copied": "the model does not know this word, and has copied it",
    "guessed": "guessed from words that the corpus links to the source word",
    "glossary": "the glossary asks for it",
    "learned": "learned from correction {correction}",
    "corrected": "this whole sentence is correction {correction}",
    "recalled": "the corpus has this whole sentence, with this translation",
}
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
                "copied": reasons.rule.origin in COPIES and _is_word(word),
                "doubtful": confidences[j] < DOUBTFUL and _is_word(word),
                "confidence": confidences[j],
                "rule": spell_rule(reasons.rule),
                "reason": describe_origin(reasons),
                "plain": _in_plain_words(reasons, word),
                "alternatives": explanation.alternatives.get(j, ()),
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


def _is_word(word: str) -> bool:
    return any(map(str.isalpha, word)) and not class_of(word)


def _in_plain_words(reasons: Reasons, word: str) -> str:
    """A sentence on where a word comes from, for a reader who knows nothing of rules."""
    rule = reasons.rule
    if class_of(word):
        return "Numbers, code and placeholders are taken over from the source."
    if rule.origin in _PLAIN:
        text = _PLAIN[rule.origin].format(correction=reasons.correction)
    elif rule.count:
        text = "learned from the corpus"
    else:
        text = describe_origin(Reasons(replace(rule, inflected=()), origin=reasons.origin))
    ending = " Its form was chosen to fit the sentence." if rule.inflected else ""
    return f"{text[0].upper()}{text[1:]}.{ending}"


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
