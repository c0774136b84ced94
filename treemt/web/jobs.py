"""What a worker process does for a request. Each method takes and gives plain data."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from treemt.components.parsing.language import likeliest_language
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.glossary import Glossary
from treemt.model.domains import check_domain
from treemt.model.stored import open_model
from treemt.translation.documents.html import Markup
from treemt.translation.documents.source import Source
from treemt.translation.documents.translation import (
    Translator,
    read_document,
    translate_data,
    translate_passages,
)
from treemt.translation.explanation.explainer import Explainer
from treemt.translation.explanation.words import sentence_data
from treemt.translation.plain import (
    joined_texts,
    processor_of,
    read_line,
    translate_plain,
    translate_texts,
)
from treemt.translation.search import Request
from treemt.translation.shared import SharedModel
from treemt.translation.stream import BATCH_TREES, Line

NAME, DETECTED = "q", 2000  # of a text in messages; its characters that tell its language
TRUST = 0.75  # in py3langid, beside the share of the words that a model knows
Answer = tuple[str, tuple[str, ...]]  # a translation and its alternatives


class Jobs:
    def __init__(self, models: Sequence[SharedModel], glossary: Glossary | None) -> None:
        logging.disable()  # a warning may quote a user's text
        self.models, self.glossary = models, glossary
        self._explainers: dict[int, Explainer] = {}
        for number in range(len(models)):
            self.translate(number, "auto", 0, ["A test."])

    def translate(
        self, model: int, domain: str, alternatives: int, texts: list[str]
    ) -> list[Answer]:
        """Line by line, as the command does."""
        request, parts = self._request(model, domain, alternatives), [x.split("\n") for x in texts]
        work = partial(translate_plain, self.models[model], request, "plain", NAME)
        entries = (entry for lines in parts for entry in enumerate(lines, 1))
        found = (line for some in chunks(entries, BATCH_TREES) for line in work(some))
        return [_answer([next(found) for _ in lines]) for lines in parts]

    def html(self, model: int, domain: str, texts: list[str]) -> list[Answer]:
        pages = [Markup(text, NAME) for text in texts]
        translate_passages(
            [x for page in pages for x in page.passages], self._translator(model, domain)
        )
        return [(str(page), ()) for page in pages]

    def document(self, model: int, domain: str, source: Source, suffix: str) -> bytes:
        return translate_data(source, suffix, self._translator(model, domain))

    def text_of(self, source: Source, suffix: str) -> str:
        return " ".join(x.line for x in read_document(source, suffix).passages)[:DETECTED]

    def explain(self, model: int, domain: str, text: str) -> dict[str, Any]:
        shared, request = self.models[model], self._request(model, domain)
        if model not in self._explainers:
            self._explainers[model] = Explainer(
                open_model(shared.path), shared.system(), brief=True
            )
        explainer, lines, texts = self._explainers[model], [], []
        explainer.system, explainer.domain = shared.system(), domain
        for entry in enumerate(text.split("\n"), 1):
            if isinstance(parts := read_line(explainer.system, NAME, entry, request), Line):
                raise TreemtError(parts.problem)
            found = [x for _, x in explainer.of_line(parts, self.glossary)]
            written = joined_texts([x if isinstance(x, str) else x.text for x in found])
            lines.append(
                [
                    y if isinstance(x, str) else sentence_data(x)
                    for x, y in zip(found, written, strict=True)
                ]
            )
            texts.append("".join(written))
        return {"translatedText": "\n".join(texts), "lines": lines}

    def learn(self, model: int, source: str, target: str) -> None:
        """Line by line, if both have as many."""
        sides = [[line for line in text.split("\n") if line.strip()] for text in (source, target)]
        pairs = (
            zip(*sides, strict=True) if len(sides[0]) == len(sides[1]) > 0 else [(source, target)]
        )
        list(self.models[model].learn([(NAME, n, a, b) for n, (a, b) in enumerate(pairs, 1)]))

    def detect(self, text: str, among: list[str] | None) -> tuple[str, float]:
        """A language, and the confidence in it. The models know languages that no library does."""
        shares = dict.fromkeys(among or (), 0.0)
        for shared in self.models:
            system, codes = shared.system(), shared.config.text
            words = [
                word for word in processor_of(shared).words_in(text[:DETECTED]) if word.isalpha()
            ]
            for code, known in (
                (codes.source_language, system.source.words),
                (codes.target_language, system.target_words),
            ):
                ids = known.ids(keys_of(words)), known.ids(keys_of(map(str.lower, words)))
                share = float((np.maximum(*ids) >= 0).sum() / max(len(words), 1))
                shares[code] = max(shares.get(code, 0), share)
        if any(map(str.isalpha, text)):
            guess, chance = likeliest_language(text[:DETECTED])
            shares[guess] = 1 - (1 - shares.get(guess, 0)) * (1 - TRUST * chance)
        best = max(among or shares, key=shares.__getitem__)
        return best, round(100 * shares[best], 1)

    def _request(self, model: int, domain: str, alternatives: int = 0) -> Request:
        check_domain(self.models[model].system(), domain)
        return Request(glossary=self.glossary, domain=domain, alternatives=alternatives)

    def _translator(self, model: int, domain: str) -> Translator:
        return partial(translate_texts, self.models[model], self._request(model, domain), NAME, 1)


def _answer(lines: Sequence[Line]) -> Answer:
    if problem := next((line.problem for line in lines if line.is_error), ""):
        raise TreemtError(problem)
    count = max(len(line.alternatives) for line in lines)
    others = (
        "\n".join([*x.alternatives[n : n + 1], x.text][0] for x in lines) for n in range(count)
    )
    return "\n".join(line.text for line in lines), tuple(others)
