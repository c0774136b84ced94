"""LibreTranslate's HTTP API, and a route for explanations."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any

from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.responses import Response

from treemt.core.runtime.errors import InputError
from treemt.data.documents.formats import SUFFIXES
from treemt.data.documents.source import Source
from treemt.data.formats.labels import AUTO
from treemt.data.formats.languages import language_name
from treemt.translation.results import UNTRANSLATED, TranslationWarning
from treemt.web.dispatch import Dispatcher, Job, too_slow
from treemt.web.downloads import Downloads
from treemt.web.guards import Refusal
from treemt.web.offers import Offer, detected_language, fitting, not_available
from treemt.web.openapi import description
from treemt.web.requests import Given, application, public_address, route, static

CHARACTERS, EXPLAINED, TEXTS = 100_000, 5000, 1000  # of a request; to explain; in a list
SMALL, ALTERNATIVES, TYPING_PAUSE = 600, 9, 300  # characters of a small job; most; milliseconds
# What Weblate and Dialect ask to see whether a server works, whatever its languages are
HANDSHAKES = [("test", "en", "de"), ("hello", "en", "es")]
Detection = dict[str, Any]  # a language, with its confidence in percent


@dataclass(frozen=True)
class Service:
    offers: Sequence[Offer]  # one for each model
    dispatcher: Dispatcher
    keys: Collection[str]
    learns: bool
    proxies: Collection[str] = ()  # on other machines, that are believed
    downloads: Downloads = field(default_factory=Downloads)

    def application(self) -> Starlette:
        posts = self.translate, self.translate_file, self.detect, self.suggest, self.explain
        gets = {
            "/languages": self.languages,
            "/frontend/settings": self.settings,
            "/health": self.health,
            "/spec": self.spec,
            "/openapi.json": self.openapi,
            "/download_file/{name}": self.download,
        }
        routes = [route(f"/{handle.__name__}", "POST", handle, self.keys) for handle in posts]
        routes += [route(path, "GET", handle) for path, handle in gets.items()]
        routes += [static(f"/{name}", name) for name in ("common.js", "translate.js", "style.css")]
        return application([static("/", "translate.html"), *routes])

    async def translate(self, given: Given) -> object:
        texts, is_list = _texts(given, CHARACTERS)
        count, form = given.number("alternatives", ALTERNATIVES), given.text("format", "text")
        if form not in ("text", "html"):
            raise Refusal(400, f"{form} format is not supported")
        try:
            model, detected = await self._model_or_none(given, " ".join(texts))
        except Refusal:
            if (*texts, given.values.get("source"), given.values.get("target")) not in HANDSHAKES:
                raise
            model, detected = None, None
        domain = given.text("domain", AUTO)
        is_large = sum(len(text) + 1 for text in texts) > SMALL
        if model is None:
            found = [_untouched(text, detected) for text in texts]
        elif form == "html":
            found = await self._run(Job("html", (model, domain), texts, is_large))
        else:
            found = await self._run(Job("translate", (model, domain, count), texts, is_large))
        columns: dict[str, Any] = {"translatedText": [answer["text"] for answer in found]}
        columns |= {"detectedLanguage": [detected] * len(found)} if detected else {}
        columns |= {"alternatives": [answer["alternatives"] for answer in found]} if count else {}
        if form == "text":
            columns["confidence"] = [answer["confidence"] for answer in found]
        if any(warnings := [answer["warnings"] for answer in found]):
            columns["warnings"] = warnings
        return columns if is_list else {key: values[0] for key, values in columns.items()}

    async def translate_file(self, given: Given) -> object:
        if not isinstance(file := given.values.get("file"), UploadFile):
            raise Refusal(400, "Invalid request: missing file parameter")
        if not (name := PureWindowsPath(file.filename or "").name[-200:]):
            raise Refusal(400, "Invalid request: empty file")
        stem, _, suffix = name.rpartition(".")
        if (suffix := suffix.lower()) not in SUFFIXES:
            raise Refusal(400, "Invalid request: file format not supported")
        source = Source(await file.read(), name, given.text("encoding", "") or None)
        try:
            found = await self._document(given, source, suffix)
        except InputError as error:
            raise Refusal(400, str(error).replace("--encoding", "the parameter encoding")) from None
        key = self.downloads.keep(f"{stem}_{found['language']}.{suffix}", found["data"])
        address = public_address(given.request, self.proxies)
        answer = {"translatedFileUrl": f"{address}download_file/{key}"}
        return answer | ({"warnings": found["warnings"]} if found["warnings"] else {})

    async def download(self, given: Given) -> Response:
        return self.downloads.response(given.request.path_params["name"])

    async def detect(self, given: Given) -> object:
        chances = await self._run(Job("detect", (" ".join(_texts(given, CHARACTERS)[0]),)))
        return [_detection(max(chances, key=chances.__getitem__), chances)]

    async def suggest(self, given: Given) -> object:
        if not self.learns:
            raise Refusal(403, "Suggestions are disabled on this server.")
        source, target = (_limited(given.text(name), CHARACTERS) for name in "qs")
        arguments = await self._model(given, source), source, target
        # A correction is learned even if its client does not wait for that.
        await asyncio.shield(self._run(Job("learn", arguments, is_large=len(source) > SMALL)))
        return {"success": True}

    async def explain(self, given: Given) -> object:
        text = _limited(given.text("q"), EXPLAINED)
        arguments = await self._model(given, text), given.text("domain", AUTO), text
        return await self._run(Job("explain", arguments, is_large=len(text) > SMALL))

    async def languages(self, _: Given) -> object:
        codes = dict.fromkeys(
            code for offer in self.offers for code in (offer.source, offer.target)
        )
        return [
            _language(code) | {"targets": [x.target for x in self.offers if x.source == code]}
            for code in codes
        ]

    async def settings(self, _: Given) -> object:
        first = self.offers[0]
        return {
            "charLimit": CHARACTERS,
            "frontendTimeout": TYPING_PAUSE,
            "apiKeys": bool(self.keys),
            "keyRequired": bool(self.keys),
            "suggestions": self.learns,
            "filesTranslation": True,
            "supportedFilesFormat": [f".{suffix}" for suffix in SUFFIXES],
            "language": {"source": _language(first.source), "target": _language(first.target)},
            "models": [
                {"source": _language(x.source), "target": _language(x.target), "domains": x.domains}
                for x in self.offers
            ],
        }

    async def health(self, _: Given) -> object:
        return {"status": "ok"}

    async def spec(self, _: Given) -> object:
        return description("LibreTranslate")  # by which some of its clients know it

    async def openapi(self, _: Given) -> object:
        return description("treemt")

    async def _run(self, job: Job) -> Any:
        try:
            waiting = asyncio.wrap_future(self.dispatcher.submit(job))
            return await asyncio.wait_for(waiting, self.dispatcher.seconds)
        except TimeoutError:
            raise too_slow() from None

    async def _document(self, given: Given, source: Source, suffix: str) -> dict[str, Any]:
        """The translation's `data`, its `language` and the `warnings`."""
        is_auto = given.text("source") == AUTO
        text = await self._run(Job("text_of", (source, suffix), is_large=True)) if is_auto else ""
        model, detected = await self._model_or_none(given, text)
        if model is None:
            assert detected
            return _untouched("", detected) | {
                "data": source.data,
                "language": detected["language"],
            }
        offer = self.offers[model]
        source = replace(source, language=offer.target, source_language=offer.source)
        arguments = model, given.text("domain", AUTO), source, suffix
        found: dict[str, Any] = await self._run(Job("document", arguments, is_large=True))
        return found | {"language": offer.target}

    async def _model(self, given: Given, text: str) -> int:
        model, detected = await self._model_or_none(given, text)
        if model is None:
            raise Refusal(400, _untouched(text, detected)["warnings"][0]["message"])
        return model

    async def _model_or_none(self, given: Given, text: str) -> tuple[int | None, Detection | None]:
        """The index of the model for a request, and the detected language if its source is auto.
        There is no model for a text that is in the target language already."""
        models = fitting(self.offers, source := given.text("source"), given.text("target"))
        if source != AUTO:
            return models[0], None
        offers, chances = [self.offers[n] for n in models], await self._run(Job("detect", (text,)))
        language = detected_language(offers, text, chances)
        model = next((n for n in models if self.offers[n].source == language), None)
        if model is None and language != offers[0].target:
            raise not_available(language, offers[0].target)
        return model, _detection(language, chances)


def _detection(language: str, chances: Mapping[str, float]) -> Detection:
    return {"confidence": round(100 * chances[language], 1), "language": language}


def _untouched(text: str, detected: Detection | None) -> dict[str, Any]:
    """The answer for a text that no model is to translate."""
    message = "the server has no model for these languages."
    if detected:
        message = f"the text is in {language_name(detected['language'])} already."
    warning = TranslationWarning(UNTRANSLATED, message).as_json()
    return {"text": text, "alternatives": [], "confidence": 0.0, "warnings": [warning]}


def _language(code: str) -> dict[str, Any]:
    return {"code": code, "name": language_name(code)}


def _texts(given: Given, limit: int) -> tuple[list[str], bool]:
    """The texts of the parameter q, and whether they came as a list."""
    if not isinstance(found := given.values.get("q"), list) or not found:
        return [_limited(given.text("q"), limit)], False
    _limited(found, TEXTS)
    _limited("".join(given.checked("q", text) for text in found), limit)
    return found, True


def _limited(text: Any, limit: int) -> Any:
    if len(text) > limit:
        raise Refusal(400, f"Invalid request: request ({len(text)}) exceeds text limit ({limit})")
    return text
