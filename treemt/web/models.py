"""The served models, as the routes reach them."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from treemt.data.formats.labels import AUTO
from treemt.data.formats.languages import language_name
from treemt.web.dispatch import Dispatcher, Job, too_slow
from treemt.web.guards import Refusal
from treemt.web.offers import Offer, detected_language, fitting, not_available
from treemt.web.requests import Given

Detection = dict[str, Any]  # a language, with its confidence in percent


@dataclass(frozen=True)
class Models:
    offers: Sequence[Offer]  # one for each model
    dispatcher: Dispatcher
    learns: bool

    async def run(self, job: Job) -> Any:
        try:
            waiting = asyncio.wrap_future(self.dispatcher.submit(job))
            return await asyncio.wait_for(waiting, self.dispatcher.seconds)
        except TimeoutError:
            raise too_slow() from None

    async def change(self, job: Job) -> Any:
        """Runs a job that changes a model. It is done even if its client does not wait for that."""
        if not self.learns:
            raise Refusal(403, "Suggestions are disabled on this server.")
        return await asyncio.shield(self.run(job))

    async def chosen(self, given: Given, text: str) -> int:
        model, detected = await self.chosen_or_none(given, text)
        if model is None:
            raise Refusal(400, why_untouched(detected))
        return model

    async def chosen_or_none(self, given: Given, text: str) -> tuple[int | None, Detection | None]:
        """The index of the model for a request, and the detected language if its source is auto.
        There is no model for a text that is in the target language already."""
        models = fitting(self.offers, source := given.text("source"), given.text("target"))
        if source != AUTO:
            return models[0], None
        offers, chances = [self.offers[n] for n in models], await self.run(Job("detect", (text,)))
        language = detected_language(offers, text, chances)
        model = next((n for n in models if self.offers[n].source == language), None)
        if model is None and language != offers[0].target:
            raise not_available(language, offers[0].target)
        return model, detection(language, chances)


def detection(language: str, chances: Mapping[str, float]) -> Detection:
    return {"confidence": round(100 * chances[language], 1), "language": language}


def why_untouched(detected: Detection | None) -> str:
    if not detected:
        return "the server has no model for these languages."
    return f"the text is in {language_name(detected['language'])} already."
