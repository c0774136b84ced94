"""JSON files of strings: nested, i18next's, Flutter's ARB, and WebExtensions' messages."""

import json
import re

from treemt.data.documents.passages import Key
from treemt.data.documents.source import Source, Text
from treemt.data.documents.strings.json_outline import json_outline
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.nested import Nested
from treemt.data.documents.strings.outline import Entry, gap_before
from treemt.data.documents.strings.syntaxes import ICU, ICU_FORMAT, WEB_EXTENSION, Syntax

_USUAL = Syntax(quoting=ICU, marks=("{{", "$t("))
_LOCALE = "@@locale"
# Where each message is an object: the key of its text, with the keys that may stand beside it
_DESCRIBED = {
    "message": {"description", "placeholders", "example", "hash"},  # WebExtension, Docusaurus
    "defaultMessage": {"description", "id"},  # FormatJS
}


class Json(Nested):
    is_arb = False

    def __init__(self, source: Source) -> None:
        super().__init__(source, Text(source))
        self.outline = root = json_outline(self.file, source.name)
        keys = {entry.key for entry in root.children}
        self.is_arb = self.is_arb or _LOCALE in keys or any(f"@{key}" in keys for key in keys)
        self._field = next((x for x in _DESCRIBED if _all_have(root, x)), "")
        self.syntax = ICU_FORMAT if self.is_arb else _USUAL
        if self._field == "message" and not re.search(r'"message"\s*:\s*"[^"]*\{', self.file.text):
            self.syntax = WEB_EXTENSION
        escapes = re.search(r"\\u(?!00[0-7])[0-9a-fA-F]{4}", self.file.text)
        self._is_ascii = self.file.text.isascii() and bool(escapes)
        self.translate_all()
        if self.is_arb and source.language and root.children and not root.is_list:
            self._set_locale(json.dumps(source.language.replace("-", "_")))

    def is_kept(self, entry: Entry, path: Key) -> bool:
        if self._field and path:
            return entry.key != self._field
        return entry.key.startswith("@") if self.is_arb else entry.key == "$schema"

    def spelled(self, message: Message, entry: Entry) -> str:
        is_ascii = self._is_ascii or not self.file.can_hold(message.text)
        text = json.dumps(message.text, ensure_ascii=is_ascii)
        return (
            text.replace("/", "\\/")
            if re.search(r"(?<!\\)\\/", self.raw(entry.value_span))
            else text
        )

    def spelled_key(self, key: str, entry: Entry) -> str:
        return json.dumps(key)

    def _set_locale(self, value: str) -> None:
        if locale := self.outline.get(_LOCALE):
            self.edits.append((*locale.value_span, value))
        else:
            at = self.outline.children[0].start
            self.edits.append((at, at, f'"{_LOCALE}": {value},{gap_before(self.file.text, at)}'))


class Arb(Json):
    is_arb = True


def _all_have(root: Entry, field: str) -> bool:
    """Whether each entry is an object with a text of this name, and with notes on it at most."""
    keys = ({child.key for child in entry.children} for entry in root.children)
    return all(field in some and some <= {field, *_DESCRIBED[field]} for some in keys)
