"""Xcode's string catalogs (.xcstrings). A missing language is added, and marked for review."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import Key
from treemt.data.documents.source import MARKED, Edit, Source, Text, edited
from treemt.data.documents.strings.json_outline import json_outline
from treemt.data.documents.strings.keyed import Keyed
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.outline import Entry, gap_before
from treemt.data.documents.strings.plurals import OTHER, plural_sources
from treemt.data.formats.languages import SAME_LANGUAGE, agreement
from treemt.data.formats.units import Languages, Reading, Unit, other_languages

UNIT, DRAFT, LOCALIZATIONS = "stringUnit", "needs_review", "localizations"
Object = dict[str, Any]


class StringCatalog(Keyed):
    is_bilingual = True

    def __init__(self, source: Source) -> None:
        super().__init__(source, Text(source))
        root = json_outline(self.file, source.name)
        strings, language = root.get("strings"), root.get("sourceLanguage")
        if not (strings and language and language.text):
            message = "this is no string catalog, since it lacks strings or sourceLanguage."
            raise InputError(source.name, 1, f"{message} Check the file.")
        self._strings, self._own = strings.children, language.text
        self._codes = {x.key: None for entry in self._strings for x in _localizations(entry)}
        self._target = self._code_of(source.language) or source.language
        self._drafts: list[tuple[Entry, Object]] = []
        self.outline = Entry("", root.start, root.stop, separator=",")
        for entry in self._strings:
            known = self._localization(entry, self._target)
            texts = [repr(unit) for _, unit in _units(known)]
            leaf = Entry(
                entry.key, entry.start, entry.stop, text="\n".join(texts), is_indented=True
            )
            self.outline.children.append(leaf)
            if (wish := entry.get("shouldTranslate")) and self._raw(wish) == "false":
                self.skip(MARKED, self.file.row(entry.start))
            elif self._raw(entry).startswith("{") and self._target != self._own:
                count = len(self.passages)
                draft = self._draft(self._original(entry), known, entry, (entry.key,))
                if any(passage.has_words for passage in self.passages[count:]):
                    self._drafts.append((entry, draft))

    def write(self) -> bytes:
        self.source.needed_language()
        return self.encoded(edited(self.file.text, (self._edit(*x) for x in self._drafts)))

    def pairs(self, wanted: Languages) -> Reading:
        """The catalog as a corpus."""
        source = self._code_of(wanted.source) if wanted.source else self._own
        others = [code for code in {self._own: None} | self._codes if code != source]
        target = self._code_of(wanted.target) if wanted.target else "".join(others[:1])
        if not source or target not in others or (others[1:] and not wanted.target):
            raise other_languages(self.source.name, [*{self._own: None} | self._codes], wanted)

        def units() -> Iterator[Unit]:
            for entry in self._strings:
                sides = (
                    self._original(entry) if x == self._own else self._localization(entry, x)
                    for x in (source, target)
                )
                originals, row = dict(_units(next(sides))), self.file.row(entry.start)
                for path, unit in _units(next(sides)):
                    original = originals.get(path) or originals.get((*path[:-1], OTHER)) or {}
                    left_out = "" if unit.get("state") == "translated" else "fuzzy"
                    yield Unit(row, original.get("value", ""), unit["value"], left_out)

        return Languages(source, target), units()

    def _draft(self, original: Object, known: Object, entry: Entry, key: Key) -> Object:
        """The target's `known` localization, with a message for each text that it lacks."""
        found = dict(known)
        if {UNIT, "variations"} <= {*original, *known} and (UNIT in known) != (UNIT in original):
            if any(_units(known)):  # a person has chosen to vary it otherwise
                return found
            found = {}
        if key[-1] == "plural":
            texts = dict.fromkeys(original, "") | {
                x[0]: u["value"] for x, u in _units(original) if x
            }
            sources = plural_sources(texts, self._target)
            original = {form: original[source] for form, source in sources.items()}
        for name, value in original.items():
            old = found[name] if isinstance(found.get(name), dict) else {}
            if not isinstance(value, dict):
                found.setdefault(name, value)
            elif name != UNIT:
                found[name] = self._draft(value, old, entry, (*key, name))
            elif not old.get("value") or (self.source.refresh and old.get("state") == DRAFT):
                text = str(value.get("value", ""))
                message = self.message([text], entry.start, key)
                found[name] = {
                    "state": _State(message) if message else DRAFT,
                    "value": message or text,
                }
        return found

    def _edit(self, entry: Entry, draft: Object) -> Edit:
        """Writes the entry's value anew, as Xcode lays it out."""
        value = self._loaded(entry)
        value[LOCALIZATIONS] = self._loaded(entry.get(LOCALIZATIONS)) | {self._target: draft}
        colon = self.file.text[entry.key_span[1] : entry.value_span[0]]
        colon = colon if colon.strip() == ":" else " : "
        gap = gap_before(self.file.text, entry.start)
        indent = max((len(gap) - 1) // 2, 1) if gap.startswith("\n") else None
        text = json.dumps(
            value,
            ensure_ascii=False,
            indent=indent,
            separators=(",", colon),
            sort_keys=True,
            default=_text,
        )
        return *entry.value_span, text.replace("\n", gap)

    def _original(self, entry: Entry) -> Object:
        """A string with no text of its own in the source language has its key for one."""
        known = self._localization(entry, self._own)
        return known or {UNIT: {"state": "translated", "value": entry.key}}

    def _localization(self, entry: Entry, language: str) -> Object:
        return self._loaded(next((x for x in _localizations(entry) if x.key == language), None))

    def _loaded(self, entry: Entry | None) -> Object:
        try:
            found = json.loads(self._raw(entry)) if entry else {}
        except ValueError as error:
            row = self.file.row(entry.start if entry else 0)
            raise InputError(self.source.name, row, f"bad JSON: {error}. Mend it.") from None
        return found if isinstance(found, dict) else {}

    def _raw(self, entry: Entry) -> str:
        return self.file.text[slice(*entry.value_span)]

    def _code_of(self, language: str) -> str:
        """The catalog's own code for a language, if it has that language."""
        best = max([self._own, *self._codes], key=lambda code: agreement(code, language))
        return best if agreement(best, language) >= SAME_LANGUAGE else ""


@dataclass(frozen=True)
class _State:
    """Stands for a message's state until it is known."""

    message: Message


def _text(value: Message | _State) -> str:
    if isinstance(value, _State):
        return "translated" if value.message.is_confirmed else DRAFT
    return value.text


def _localizations(entry: Entry) -> list[Entry]:
    return found.children if (found := entry.get(LOCALIZATIONS)) else []


def _units(localization: Object, path: Key = ()) -> Iterator[tuple[Key, Object]]:
    """The string units that have a text, however deep in variations and substitutions."""
    for name, value in localization.items():
        if isinstance(value, dict) and name != UNIT:
            yield from _units(value, (*path, name))
        elif isinstance(value, dict) and value.get("value") and isinstance(value["value"], str):
            yield path, value
