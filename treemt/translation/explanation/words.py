"""A text's translation word by word, as plain data for a page."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from treemt.data.text.forms import fold
from treemt.translation.explanation.doubt import doubtful_words
from treemt.translation.explanation.explainer import Explanation
from treemt.translation.explanation.report import describe_origin, spell_rule

COPIES = ("copied", "kept")
REACH = 200  # characters in which the next word is looked for


def sentence_data(found: Explanation) -> dict[str, Any]:
    derivation, words = found.derivation, list[dict[str, Any]]()
    reasons_of = {j: reasons for reasons in found.reasons for j in reasons.rule.output_words}
    doubtful = () if found.evidence is None else doubtful_words(found.evidence, derivation)
    for j, word in enumerate(derivation.output):
        reasons = reasons_of[j]
        linked = [i for i, k in derivation.links if k == j] or [*reasons.rule.source_words]
        words.append(
            {
                "word": word,
                "source": derivation.written(linked),
                "copied": reasons.rule.origin in COPIES and any(map(str.isalpha, word)),
                "doubtful": j in doubtful,
                "rule": spell_rule(reasons.rule),
                "reason": describe_origin(reasons),
                "alternatives": reasons.alternatives,
                "examples": [*map(asdict, reasons.examples)],
            }
        )
    source = sorted(
        (at, w) for n, w in enumerate(derivation.tree.words) for at in derivation.written([n])
    )
    return {
        "source": [*_placed(found.source, [word for _, word in source])],
        "target": [*_placed(found.text, derivation.output)],
        "words": words,
        "domain": found.translation.domain,
        "matches": [*map(asdict, found.matches)],
    }


def _placed(text: str, words: Sequence[str]) -> Iterator[tuple[str, int | None]]:
    """The text in pieces, each with the number of its word. Marks may have moved, so only words
    with letters or digits are looked for."""
    plain, done = "".join((fold(c).lower() + c)[0] for c in text), 0
    for number, word in enumerate(words):
        wanted = "".join((fold(c).lower() + c)[0] for c in word)
        if (
            any(map(str.isalnum, word))
            and (at := plain.find(wanted, done, done + REACH + len(word))) >= 0
        ):
            yield from [(text[done:at], None)] * (at > done)
            yield text[at : (done := at + len(word))], number
    yield from [(text[done:], None)] * (done < len(text))
