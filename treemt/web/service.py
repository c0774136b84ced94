"""LibreTranslate's HTTP API, and a route for explanations."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.responses import Response

from treemt.data.documents.formats import SUFFIXES
from treemt.data.documents.source import Source
from treemt.data.formats.labels import AUTO
from treemt.data.formats.languages import agreement, language_name
from treemt.web.dispatch import Dispatcher, Job, too_slow
from treemt.web.downloads import Downloads
from treemt.web.guards import Refusal
from treemt.web.openapi import description
from treemt.web.requests import Given, application, route, static

CHARACTERS, EXPLAINED, TEXTS = 100_000, 5000, 1000  # of a request; to explain; in a list
SMALL, ALTERNATIVES, TYPING_PAUSE = 600, 9, 300  # characters of a small job; most; milliseconds


@dataclass(frozen=True)
class Offer:
    """The language codes and the domains of one model that is served."""

    source: str
    target: str
    domains: list[str]


@dataclass(frozen=True)
class Service:
    offers: Sequence[Offer]  # one for each model
    dispatcher: Dispatcher
    keys: Collection[str]
    learns: bool
    downloads: Downloads = field(default_factory=Downloads)

    def application(self) -> Starlette:
        posts = self.translate, self.translate_file, self.detect, self.suggest, self.explain
        gets = {
            "/languages": self.languages,
            "/frontend/settings": self.settings,
            "/health": self.health,
            "/spec": self.spec,
            "/openapi.json": self.spec,
            "/download_file/{name}": self.download,
        }
        routes = [route(f"/{handle.__name__}", "POST", handle, self.keys) for handle in posts]
        routes += [route(path, "GET", handle) for path, handle in gets.items()]
        routes += [static(f"/{name}", name) for name in ("common.js", "translate.js", "style.css")]
        return application([static("/", "translate.html"), *routes])

    async def translate(self, given: Given) -> object:
        texts, is_list = _texts(given, CHARACTERS)
        count, form = given.number("alternatives", ALTERNATIVES), given.text("format", "text")
        model, detected = await self._model(given, " ".join(texts))
        if form not in ("text", "html"):
            raise Refusal(400, f"{form} format is not supported")
        domain = given.text("domain", AUTO)
        is_large = sum(len(text) + 1 for text in texts) > SMALL
        if form == "html":
            job = Job("html", (model, domain), texts, is_large)
        else:
            job = Job("translate", (model, domain, count), texts, is_large)
        found = await self._run(job)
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
        data, text = await file.read(), ""
        if given.text("source") == AUTO and len(self._fitting(AUTO, given.text("target"))) > 1:
            text = await self._run(Job("text_of", (Source(data, name), suffix), is_large=True))
        model = (await self._model(given, text))[0]
        source = Source(
            data, name, None, target := self.offers[model].target, self.offers[model].source
        )
        arguments = model, given.text("domain", AUTO), source, suffix
        found = await self._run(Job("document", arguments, is_large=True))
        key = self.downloads.keep(f"{stem}_{target}.{suffix}", found["data"])
        answer = {"translatedFileUrl": f"{given.request.base_url}download_file/{key}"}
        return answer | ({"warnings": found["warnings"]} if found["warnings"] else {})

    async def download(self, given: Given) -> Response:
        return self.downloads.response(given.request.path_params["name"])

    async def detect(self, given: Given) -> object:
        return [await self._detected(" ".join(_texts(given, CHARACTERS)[0]), None)]

    async def suggest(self, given: Given) -> object:
        if not self.learns:
            raise Refusal(403, "Suggestions are disabled on this server.")
        source, target = (_limited(given.text(name), CHARACTERS) for name in "qs")
        model = (await self._model(given, source))[0]
        await self._run(Job("learn", (model, source, target), is_large=len(source) > SMALL))
        return {"success": True}

    async def explain(self, given: Given) -> object:
        text = _limited(given.text("q"), EXPLAINED)
        arguments = (await self._model(given, text))[0], given.text("domain", AUTO), text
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
        return description()

    async def _run(self, job: Job) -> Any:
        try:
            waiting = asyncio.wrap_future(self.dispatcher.submit(job))
            return await asyncio.wait_for(waiting, self.dispatcher.seconds)
        except TimeoutError:
            raise too_slow() from None

    async def _detected(self, text: str, among: list[str] | None) -> dict[str, Any]:
        language, confidence = await self._run(Job("detect", (text, among)))
        return {"confidence": confidence, "language": language}

    async def _model(self, given: Given, text: str) -> tuple[int, dict[str, Any] | None]:
        """The index of the model for a request, and the detected language if its source is auto."""
        models = self._fitting(source := given.text("source"), given.text("target"))
        if source != AUTO:
            return models[0], None
        sources = [self.offers[model].source for model in models]
        detected = await self._detected(text, sources)
        return models[sources.index(detected["language"])], detected

    def _fitting(self, source: str, target: str) -> list[int]:
        """The indices of the models for two languages, best first: pt-BR takes a model of pt, if
        there is none of its own."""
        codes = [code for offer in self.offers for code in (offer.source, offer.target)]
        for code in [target] if source == AUTO else [source, target]:
            if not any(agreement(code[:50], known) for known in codes):
                raise Refusal(400, f"{code[:50]} is not supported")
        fits = [
            (source == AUTO or agreement(source, x.source)) * agreement(target, x.target)
            for x in self.offers
        ]
        if not any(fits):
            names = (f"{language_name(code)} ({code})" for code in (target, source))
            raise Refusal(400, "{} is not available as a target language from {}".format(*names))
        return sorted((n for n, fit in enumerate(fits) if fit), key=lambda n: -fits[n])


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
