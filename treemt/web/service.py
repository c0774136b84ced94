"""LibreTranslate's HTTP API."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from starlette.responses import Response
from starlette.routing import Route

from treemt.data.documents.formats import SUFFIXES
from treemt.data.documents.source import Source
from treemt.data.formats.labels import AUTO
from treemt.data.formats.languages import language_name
from treemt.translation.results import UNTRANSLATED, TranslationWarning
from treemt.web.dispatch import Job
from treemt.web.downloads import Downloads
from treemt.web.guards import Refusal
from treemt.web.models import Detection, Models, detection, why_untouched
from treemt.web.openapi import description
from treemt.web.requests import (
    Given,
    limited,
    naming_parameters,
    posted,
    public_address,
    route,
    uploaded,
)

CHARACTERS, TEXTS = 100_000, 1000  # of a request; in a list
SMALL, ALTERNATIVES, TYPING_PAUSE = 600, 9, 300  # characters of a small job; most; milliseconds
# What Weblate and Dialect ask to see whether a server works, whatever its languages are
HANDSHAKES = [("test", "en", "de"), ("hello", "en", "es")]


@dataclass(frozen=True)
class Service:
    models: Models
    keys: Collection[str]
    proxies: Collection[str] = ()  # on other machines, that are believed
    downloads: Downloads = field(default_factory=Downloads)

    def routes(self) -> list[Route]:
        posts = self.translate, self.translate_file, self.detect, self.suggest
        gets = {
            "/languages": self.languages,
            "/frontend/settings": self.settings,
            "/health": self.health,
            "/spec": self.spec,
            "/openapi.json": self.openapi,
            "/download_file/{name}": self.download,
        }
        return [*posted(posts, self.keys), *(route(path, "GET", x) for path, x in gets.items())]

    async def translate(self, given: Given) -> object:
        texts, is_list = _texts(given, CHARACTERS)
        count, form = given.number("alternatives", ALTERNATIVES), given.text("format", "text")
        if form not in ("text", "html"):
            raise Refusal(400, f"{form} format is not supported")
        try:
            model, detected = await self.models.chosen_or_none(given, " ".join(texts))
        except Refusal:
            if (*texts, given.values.get("source"), given.values.get("target")) not in HANDSHAKES:
                raise
            model, detected = None, None
        domain = given.text("domain", AUTO)
        is_large = sum(len(text) + 1 for text in texts) > SMALL
        if model is None:
            found = [_untouched(text, detected) for text in texts]
        elif form == "html":
            found = await self.models.run(Job("html", (model, domain), texts, is_large))
        else:
            found = await self.models.run(Job("translate", (model, domain, count), texts, is_large))
        columns: dict[str, Any] = {"translatedText": [answer["text"] for answer in found]}
        columns |= {"detectedLanguage": [detected] * len(found)} if detected else {}
        columns |= {"alternatives": [answer["alternatives"] for answer in found]} if count else {}
        if form == "text":
            columns["confidence"] = [answer["confidence"] for answer in found]
        if any(warnings := [answer["warnings"] for answer in found]):
            columns["warnings"] = warnings
        return columns if is_list else {key: values[0] for key, values in columns.items()}

    async def translate_file(self, given: Given) -> object:
        source = await uploaded(given)
        stem, _, suffix = source.name.rpartition(".")
        if (suffix := suffix.lower()) not in SUFFIXES:
            raise Refusal(400, "Invalid request: file format not supported")
        with naming_parameters():
            found = await self._document(given, source, suffix)
        key = self.downloads.keep(f"{stem}_{found['language']}.{suffix}", found["data"])
        address = public_address(given.request, self.proxies)
        answer = {"translatedFileUrl": f"{address}download_file/{key}"}
        return answer | ({"warnings": found["warnings"]} if found["warnings"] else {})

    async def download(self, given: Given) -> Response:
        return self.downloads.response(given.request.path_params["name"])

    async def detect(self, given: Given) -> object:
        chances = await self.models.run(Job("detect", (" ".join(_texts(given, CHARACTERS)[0]),)))
        return [detection(max(chances, key=chances.__getitem__), chances)]

    async def suggest(self, given: Given) -> object:
        source, target = (limited(given.text(name), CHARACTERS) for name in "qs")
        arguments = await self.models.chosen(given, source), source, target
        is_new = await self.models.change(Job("learn", arguments, is_large=len(source) > SMALL))
        return {"success": True} | ({} if is_new else {"known": True})

    async def languages(self, _: Given) -> object:
        codes = dict.fromkeys(
            code for offer in self.models.offers for code in (offer.source, offer.target)
        )
        return [
            _language(code)
            | {"targets": [x.target for x in self.models.offers if x.source == code]}
            for code in codes
        ]

    async def settings(self, _: Given) -> object:
        first = self.models.offers[0]
        return {
            "charLimit": CHARACTERS,
            "frontendTimeout": TYPING_PAUSE,
            "apiKeys": bool(self.keys),
            "keyRequired": bool(self.keys),
            "suggestions": self.models.learns,
            "filesTranslation": True,
            "supportedFilesFormat": [f".{suffix}" for suffix in SUFFIXES],
            "language": {"source": _language(first.source), "target": _language(first.target)},
            "models": [
                {"source": _language(x.source), "target": _language(x.target), "domains": x.domains}
                for x in self.models.offers
            ],
        }

    async def health(self, _: Given) -> object:
        return {"status": "ok"}

    async def spec(self, _: Given) -> object:
        return description("LibreTranslate")  # by which some of its clients know it

    async def openapi(self, _: Given) -> object:
        return description("treemt")

    async def _document(self, given: Given, source: Source, suffix: str) -> dict[str, Any]:
        """The translation's `data`, its `language` and the `warnings`."""
        is_auto = given.text("source") == AUTO
        text = (
            await self.models.run(Job("text_of", (source, suffix), is_large=True))
            if is_auto
            else ""
        )
        model, detected = await self.models.chosen_or_none(given, text)
        if model is None:
            assert detected
            return _untouched("", detected) | {
                "data": source.data,
                "language": detected["language"],
            }
        offer = self.models.offers[model]
        source = replace(source, language=offer.target, source_language=offer.source)
        arguments = model, given.text("domain", AUTO), source, suffix
        found: dict[str, Any] = await self.models.run(Job("document", arguments, is_large=True))
        return found | {"language": offer.target}


def _untouched(text: str, detected: Detection | None) -> dict[str, Any]:
    """The answer for a text that no model is to translate."""
    warning = TranslationWarning(UNTRANSLATED, why_untouched(detected)).as_json()
    return {"text": text, "alternatives": [], "confidence": 0.0, "warnings": [warning]}


def _language(code: str) -> dict[str, Any]:
    return {"code": code, "name": language_name(code)}


def _texts(given: Given, limit: int) -> tuple[list[str], bool]:
    """The texts of the parameter q, and whether they came as a list."""
    if not isinstance(found := given.values.get("q"), list) or not found:
        return [limited(given.text("q"), limit)], False
    limited(found, TEXTS)
    limited("".join(given.checked("q", text) for text in found), limit)
    return found, True
