"""EPUB 2 and 3: the pages of the manifest, the contents, and the title and description."""

import posixpath
from dataclasses import replace
from urllib.parse import unquote

from treemt.core.runtime.errors import InputError
from treemt.data.documents.office.package import Package
from treemt.data.documents.prose.html import Xhtml
from treemt.data.documents.source import Source

_PAGES, _CONTENTS = ("application/xhtml+xml", "text/html"), "application/x-dtbncx+xml"
_ENCRYPTION = "META-INF/encryption.xml"


class Epub(Package):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "EPUB")
        files = self.part("META-INF/container.xml").descendants("rootfile")
        if not (path := files[0].get("full-path") if files else ""):
            raise self.archive.refusal("its container names no package")
        self._package, self._pages = self.part(path), dict[str, Xhtml]()
        for found in self._package.descendants("title", "description"):
            if "<" in found.text:
                self.skip("a description in HTML")
            else:
                self.add_text(found)
        order = {x.get("idref"): n for n, x in enumerate(self._package.descendants("itemref"))}
        items = sorted(self._package.descendants("item"), key=lambda x: order.get(x.get("id"), -1))
        kinds = {
            posixpath.normpath(
                posixpath.join(posixpath.dirname(path), unquote(x.get("href")))
            ): x.get("media-type")
            for x in items
            if x.get("media-type") in (*_PAGES, _CONTENTS)
        }
        self._check([name for name in kinds if name in self.archive])
        self._contents = [
            self.part(x) for x, kind in kinds.items() if kind == _CONTENTS and x in self.archive
        ]
        for text in (x for root in self._contents for x in root.descendants("text")):
            if not any(text.ancestors("docAuthor")):
                self.add_text(text)
        for name in (name for name, kind in kinds.items() if kind in _PAGES):
            self._add_page(name)

    def changed_members(self) -> dict[str, bytes]:
        return {name: page.write() for name, page in self._pages.items()}

    def set_language(self) -> None:
        for found in self._package.descendants("language")[:1]:
            found.nodes = [self.source.language]
        for root in (root for root in (self._package, *self._contents) if root.get("lang")):
            root.set("lang", self.source.language)
        for spine in self._package.children("spine") if self._package.get("version") >= "3" else ():
            if self.is_right_to_left or spine.get("page-progression-direction"):
                spine.set("page-progression-direction", "rtl" if self.is_right_to_left else "ltr")

    def _check(self, names: list[str]) -> None:
        self.archive.check_text(names)
        locked = (
            self.part(_ENCRYPTION).descendants("CipherReference")
            if _ENCRYPTION in self.archive
            else ()
        )
        if {unquote(x.get("URI")) for x in locked} & {*names}:
            message = "its pages are encrypted. Ask the publisher for a copy that is not."
            raise InputError(self.source.name, None, message)

    def _add_page(self, name: str) -> None:
        if name not in self.archive:
            self.skip(f"{name}, which the book lists and lacks")
            return
        source = replace(
            self.source,
            data=self.archive.read(name),
            name=f"{self.source.name}/{name}",
            encoding=None,
        )
        self._pages[name] = page = Xhtml(source)
        for passage in page.passages:
            self.add(passage)
        for _, reason in page.skipped:
            self.skip(reason)
