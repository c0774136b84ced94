"""The editor's routes. Each names its document by the key, and most answer with the rows that have
changed since the page last asked."""

import asyncio
import io
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

from starlette.routing import Route

from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.filesystem import locked
from treemt.data.documents.source import Source
from treemt.data.formats.labels import AUTO
from treemt.data.formats.tmx import write_tmx
from treemt.data.formats.units import Languages
from treemt.tools.editing.edits import CONFIRMED, STATES
from treemt.tools.editing.library import Library, Stored
from treemt.tools.editing.workspace import Workspace
from treemt.web.dispatch import Job
from treemt.web.downloads import Downloads
from treemt.web.guards import Refusal
from treemt.web.models import Models
from treemt.web.offers import fitting
from treemt.web.requests import Given, limited, naming_parameters, posted, uploaded

MOST_ROWS, URGENT_ROWS = 50, 4  # that are drafted at once; as a small job
MOST_CHARACTERS = 20_000  # of a text


@dataclass
class _Opened:
    stored: Stored
    source: Source  # as it was when it was opened
    model: int
    work: Workspace
    lock: ExitStack  # against other servers
    teaching: asyncio.Lock = field(default_factory=asyncio.Lock)


@dataclass(frozen=True)
class Editor:
    models: Models
    keys: Collection[str]
    library: Library
    downloads: Downloads
    _opened: dict[str, _Opened] = field(default_factory=dict)
    _opening: asyncio.Lock = field(default_factory=asyncio.Lock)

    def routes(self) -> list[Route]:
        handlers = self.upload, self.open, self.changes, self.drafts, self.save, self.teach
        return posted([*handlers, self.affect, self.export, self.delete], self.keys, "/editor")

    async def upload(self, given: Given) -> object:
        offer = self.models.offers[await self.models.chosen(given, "")]
        source = replace(await uploaded(given), language=offer.target, source_language=offer.source)
        key = self.library.upload(source)
        try:
            with naming_parameters():
                await self.opened(key)
        except BaseException:  # a client that has left will never learn the key either
            self.library.delete(key)
            raise
        return {"document": key}

    async def open(self, given: Given) -> object:
        document = await self.opened(key := given.text("document"))
        work, offer = document.work, self.models.offers[document.model]
        return _news(work, given) | {
            "name": document.source.name,
            "source": offer.source,
            "target": offer.target,
            "learns": self.models.learns,
            "uploaded": key not in self.library.given,
            "remarks": work.remarks,
            "longest": MOST_CHARACTERS,
            "segments": [[x.source, x.units, x.context] for x in work.segments],
        }

    async def changes(self, given: Given) -> object:
        return _news((await self._document(given)).work, given)

    async def drafts(self, given: Given) -> object:
        document = await self._document(given)
        rows = [_row(document.work, x) for x in limited(_list(given, "rows"), MOST_ROWS)]
        await asyncio.shield(self._draft(document, rows))
        return _news(document.work, given)

    async def save(self, given: Given) -> object:
        """The last to save wins. `replaced` has the texts that this page had not seen."""
        work, changes, replaced = (await self._document(given)).work, {}, []
        for edit in _list(given, "edits"):
            if not isinstance(edit, dict) or edit.get("state") not in STATES:
                raise Refusal(400, "Invalid request: an edit is a row, a text and a state")
            row = _row(work, edit.get("row"))
            text = limited(given.checked("text", edit.get("text")), MOST_CHARACTERS)
            if edit.get("source", work.segments[row].source) != work.segments[row].source:
                raise Refusal(409, "The document has changed. Reload the page.")
            if edit["state"] == CONFIRMED and not text.strip():
                raise Refusal(400, "An empty translation cannot be confirmed.")
            if (old := work.edit_of(row)).state and old.text not in (text, edit.get("before")):
                replaced.append({"row": row, "text": old.text})
            changes[row] = text, edit["state"]
        work.save(changes)
        return _news(work, given) | {"replaced": replaced}

    async def teach(self, given: Given) -> object:
        """Brings the model's corrections into line with the confirmed segments."""
        document = await self._document(given)
        notices = await asyncio.shield(self._teach(document)) if self.models.learns else []
        return _news(document.work, given) | {"notices": notices}

    async def affect(self, given: Given) -> object:
        """Has the segments drafted again that have a word of `q`, as after adding a term."""
        work, text = (await self._document(given)).work, limited(given.text("q"), MOST_CHARACTERS)
        work.affect(
            text, (n for n, x in enumerate(work.segments) if text.lower() in x.source.lower())
        )
        return _news(work, given)

    async def export(self, given: Given) -> object:
        document = await self._document(given)
        work, source = document.work, document.source
        mended: list[int] = []
        stem, dot, suffix = source.name.rpartition(".")
        stem, suffix = (stem, dot + suffix) if stem else (source.name, "")
        if given.text("format", "") == "tmx":
            languages = Languages(source.source_language, source.language)
            write_tmx(file := io.BytesIO(), work.confirmed_pairs(), languages)
            name, data = f"{stem}_{source.language}_memory.tmx", file.getvalue()
        else:
            for rows in chunks(range(len(work.segments)), MOST_ROWS):
                await self._draft(document, rows)
            arguments = (
                source,
                document.stored.header.document_format,
                work.segments,
                work.targets(),
            )
            data, mended = await self.models.run(Job("written", arguments, is_large=True))
            name = f"{stem}_{source.language}{suffix}"
        url = f"download_file/{self.downloads.keep(name, data)}"
        return {"url": url, "name": name, "mended": mended}

    async def delete(self, given: Given) -> object:
        """Deletes an upload without parsing it, since its languages may no longer be served."""
        if document := self._opened.get(key := given.text("document")):
            self.library.delete(key)
            document.lock.close()
            del self._opened[key]
        else:
            with _lock(self._stored(key)):
                self.library.delete(key)
        return {"success": True}

    async def opened(self, key: str) -> _Opened:
        if key in self._opened:
            return self._opened[key]
        async with self._opening:
            if key not in self._opened:
                self._opened[key] = await self._read(self._stored(key))
        return self._opened[key]

    def _stored(self, key: str) -> Stored:
        if not (stored := self.library.find(key)):
            raise Refusal(404, "This server has no such document. Open it again.")
        return stored

    async def _read(self, stored: Stored) -> _Opened:
        header, source = stored.header, stored.source()
        model = fitting(self.models.offers, header.source_language, header.target_language)[0]
        with _lock(stored) as lock:
            job = Job("segments", (model, source, header.document_format), is_large=True)
            work = Workspace(stored.edits, *await self.models.run(job))
            return _Opened(stored, source, model, work, lock.pop_all())

    async def _document(self, given: Given) -> _Opened:
        return await self.opened(given.text("document"))

    async def _draft(self, document: _Opened, rows: Iterable[int]) -> None:
        work, lessons = document.work, document.work.lessons_given
        if sources := work.undrafted(rows):
            job = Job("drafts", (document.model, AUTO), sources, len(sources) > URGENT_ROWS)
            work.keep_drafts(dict(zip(sources, await self.models.run(job), strict=True)), lessons)

    async def _teach(self, document: _Opened) -> list[str]:
        notices: list[str] = []
        async with document.teaching:
            for lessons in chunks(document.work.lessons(), MOST_ROWS):
                are_new, more = await self.models.change(Job("teach", (document.model, lessons)))
                document.work.record_lessons(lessons, are_new)
                notices += more
        return notices


def _lock(stored: Stored) -> ExitStack:
    """Locks a document against other servers, until the returned stack is closed."""
    stack = ExitStack()
    try:
        stack.enter_context(locked(stored.edits))
    except TreemtError:
        raise Refusal(409, "Another server has this document open. Stop it first.") from None
    return stack


def _news(work: Workspace, given: Given) -> dict[str, Any]:
    """A page that knows another run of the server gets all the rows that have anything."""
    since = given.number("revision", 1 << 60) if given.text("run", "") == work.run else 0
    return {"run": work.run, "revision": work.revision, "rows": work.changes(since)}


def _list(given: Given, name: str) -> list[Any]:
    if not isinstance(found := given.values.get(name), list):
        raise Refusal(400, f"Invalid request: {name} parameter is not a list")
    return found


def _row(work: Workspace, value: object) -> int:
    if type(value) is not int or not 0 <= value < len(work.segments):
        raise Refusal(400, "Invalid request: the document has no such row")
    return value
