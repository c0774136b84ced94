"""What a worker process does for a request. Each method takes and gives plain data."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from treemt.components.parsing.language import likeliest_language
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.vocabulary import keys_of
from treemt.data.documents.formats import read_document
from treemt.data.documents.prose.html import Markup
from treemt.data.documents.source import Source
from treemt.data.formats.glossary import atoms
from treemt.data.formats.languages import agreement
from treemt.translation.documents.translation import (
    Outcome,
    Translate,
    translate_data,
    translate_passages,
)
from treemt.translation.explanation.words import lines_data
from treemt.translation.results import Translation
from treemt.translation.terminology import Terminology
from treemt.translation.translator import Translator
from treemt.web.served import Opening, ServedModel

NAME, DETECTED = "q", 2000  # of a text in messages; its characters that tell its language
TRUST = 0.75  # in py3langid, beside the share of the words that a model knows
Answer = dict[str, Any]  # with the text, the alternatives and the warnings of `Translation.as_json`


class Jobs:
    def __init__(self, openings: Sequence[Opening]) -> None:
        logging.disable()  # a warning may quote a user's text
        self.models = [*map(ServedModel, openings)]
        for number in range(len(openings)):
            self.translate(number, "auto", 0, ["A test."])

    def __call__(self, method: str, *arguments: Any) -> Any:
        """Calls a method with the models as they are on disk. One that fails because its model was
        replaced meanwhile is called again."""
        self._refresh()
        while True:
            try:
                return getattr(self, method)(*arguments)
            except (TreemtError, OSError):
                if not self._refresh():
                    raise

    @property
    def translators(self) -> list[Translator]:
        return [model.translator for model in self.models]

    def _refresh(self) -> bool:
        return sum(model.refresh() for model in self.models) > 0

    def translate(
        self, model: int, domain: str, alternatives: int, texts: list[str]
    ) -> list[Answer]:
        translator = self.translators[model].asking(
            domain=domain, alternatives=alternatives, derivation=False
        )
        return [
            _checked(found).brief().as_json() for found in translator.translate_texts(texts, NAME)
        ]

    def html(self, model: int, domain: str, texts: list[str]) -> list[Answer]:
        answers, language = [], self.translators[model].model.config.text.source_language
        for text, page in [(text, Markup(text, NAME, language)) for text in texts]:
            drafts = translate_passages(page.passages, self._of_passages(model, domain))
            skipped = [(text.count("\n", 0, at) + 1, reason) for at, reason in page.skipped]
            outcome = Outcome(NAME, drafts=drafts, skipped=skipped)
            warnings = [warning.as_json() for warning in outcome.warnings()]
            answers.append({"text": str(page), "alternatives": [], "warnings": warnings})
        return answers

    def document(self, model: int, domain: str, source: Source, suffix: str) -> Answer:
        data, warnings = translate_data(source, suffix, self._of_passages(model, domain))
        return {"data": data, "warnings": [warning.as_json() for warning in warnings]}

    def text_of(self, source: Source, suffix: str) -> str:
        """The start of a document's text, from which to tell its language."""
        return " ".join(x.line for x in read_document(source, suffix).passages)[:DETECTED]

    def explain(self, model: int, domain: str, text: str) -> dict[str, Any]:
        translator = self.translators[model].asking(domain=domain).explaining(brief=True)
        found = _checked(translator.translate_texts([text], NAME)[0])
        answer: Answer = {"translatedText": found.text, "lines": lines_data(text, found)}
        terminology = Terminology.of(translator.model.system(), translator.request.glossary)
        terms = dict.fromkeys(use.term for use in terminology.uses(atoms(text)))
        answer["terms"] = [asdict(x) | {"target": " ".join(x.target)} for x in terms if x.source]
        return answer | ({"warnings": found.as_json()["warnings"]} if found.warnings else {})

    def learn(self, model: int, source: str, target: str) -> bool:
        """Learns a correction: line by line if both texts have as many lines, and else whole.
        Returns whether any of it was new."""
        sides = [[line for line in text.split("\n") if line.strip()] for text in (source, target)]
        pairs = (
            zip(*sides, strict=True) if len(sides[0]) == len(sides[1]) > 0 else [(source, target)]
        )
        given = [(NAME, n, a, b) for n, (a, b) in enumerate(pairs, 1)]
        return any([*self.translators[model].model.learn(given)])

    def detect(self, text: str) -> dict[str, float]:
        """For some languages, how likely the text is in them, from 0 to 1. The models' vocabularies
        count too, since they know languages that no library does."""
        shares: dict[str, float] = {}
        for translator in self.translators:
            system, codes = translator.model.system(), translator.model.config.text
            words = [
                word for word in translator.processor.words_in(text[:DETECTED]) if word.isalpha()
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
            guess = next((code for code in shares if agreement(code, guess)), guess)
            shares[guess] = 1 - (1 - shares.get(guess, 0)) * (1 - TRUST * chance)
        return shares

    def _of_passages(self, model: int, domain: str) -> Translate:
        translator = self.translators[model].asking(domain=domain, confidence=False)
        return partial(translator.translate_passages, 1)


def _checked(found: Translation) -> Translation:
    if found.failure:
        raise TreemtError(f"{found.place}: {found.failure.message}")
    return found
