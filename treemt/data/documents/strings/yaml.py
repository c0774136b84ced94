"""YAML, with Rails' root key and plurals. PyYAML finds the values, which are replaced in place."""

import io
import re
from collections.abc import Iterator
from typing import Any

import yaml

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import Key
from treemt.data.documents.prose.plain import wrap
from treemt.data.documents.source import Source, Text
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.nested import Nested
from treemt.data.documents.strings.outline import Entry
from treemt.data.documents.strings.syntaxes import ICU, Syntax

_SYNTAX = Syntax(quoting=ICU, may_be_printf=False, marks=("%{", "%<", "{{"))
_STRING = "tag:yaml.org,2002:str"
_PROPERTIES = re.compile(r"(?:[&!]\S*\s+)*")  # an anchor and a tag
# What Ruby or YAML 1.2 would read as another type, beside what PyYAML does
_TYPED = re.compile(r"(?i)y|n|yes|no|on|off|true|false|null|:.*|[-+]?[\d.][\d.,_:exo+\-]*")
_RAILS_SETTINGS = {("date", "order"), ("format", "round_mode")}
_NO_LIMIT = 1 << 30


class Yaml(Nested):
    def __init__(self, source: Source) -> None:
        super().__init__(source, Text(source))
        self.syntax, self._in_flow = _SYNTAX, set[Entry]()
        self._dumper = yaml.SafeDumper(io.StringIO(), allow_unicode=True)
        try:
            documents = [*self._documents()]
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
            row = self.file.row(mark.index if mark else getattr(error, "position", 0))
            raise InputError(source.name, row, f"bad YAML: {problem}. Mend it.") from None
        whole = Entry("", 0, len(self.file.text), children=documents)
        self.outline = documents[0] if len(documents) == 1 else whole
        self.translate_all()

    def is_kept(self, entry: Entry, path: Key) -> bool:
        return (*path[-1:], entry.key) in _RAILS_SETTINGS

    def spelled(self, message: Message, entry: Entry) -> str:
        raw = self.raw(entry.value_span)
        if raw.startswith(("|", ">")) and (block := _block(message.text, raw)):
            return block
        return self._scalar(message.text, raw[:1], entry)

    def spelled_key(self, key: str, entry: Entry) -> str:
        return self._scalar(key, self.raw(entry.key_span)[:1], entry)

    def _scalar(self, text: str, mark: str, entry: Entry) -> str:
        """The text on one line: in the quotes that begin with `mark`, or in none, if it can be."""
        allowed = self._dumper.analyze_scalar(text)
        may_be_plain = (
            allowed.allow_flow_plain if entry in self._in_flow else allowed.allow_block_plain
        )
        if (
            mark not in "\"'"
            and may_be_plain
            and self._is_string(text)
            and not _TYPED.fullmatch(text)
        ):
            return text
        style = "'" if mark == "'" and not allowed.multiline else '"'
        found: str = yaml.safe_dump(text, default_style=style, allow_unicode=True, width=_NO_LIMIT)
        return found.rstrip("\n")

    def _is_string(self, plain: str) -> bool:
        tag = self._dumper.resolve(yaml.ScalarNode, plain, (True, False))
        return bool(tag == _STRING) and not plain.startswith(":")

    def _documents(self) -> Iterator[Entry]:
        events: Iterator[Any] = yaml.parse(self.file.text, yaml.SafeLoader)
        starts = (x for x in events if type(x) is yaml.DocumentStartEvent)
        for number, _ in enumerate(starts):
            yield self._value(Entry(str(number), 0, 0), next(events), events)

    def _value(self, entry: Entry, event: Any, events: Iterator[Any]) -> Entry:
        """Reads the value of an entry, which begins with `event`."""
        start, stop = _span(event)
        if isinstance(event, yaml.ScalarEvent):
            raw = self.raw((start, stop))
            stop = start + len(raw.rstrip(" \t\r\n"))
            start += found.end() if (found := _PROPERTIES.match(raw)) else 0
            if event.tag in (None, "!", _STRING) and (event.style or self._is_string(event.value)):
                entry.text = event.value
        elif isinstance(event, yaml.CollectionStartEvent):
            stop = self._children(entry, event, events)
        entry.value_span, entry.stop, entry.is_indented = (start, stop), stop, True
        return entry

    def _children(self, parent: Entry, opening: Any, events: Iterator[Any]) -> int:
        parent.is_list = isinstance(opening, yaml.SequenceStartEvent)
        parent.separator = "," if opening.flow_style else ""
        while not isinstance(event := next(events), yaml.CollectionEndEvent):
            entry = Entry(str(len(parent.children)), _span(event)[0], 0)
            if not parent.is_list:
                entry.key_span = self._value(Entry("", 0, 0), event, events).value_span
                entry.key, event = getattr(event, "value", self.raw(entry.key_span)), next(events)
            parent.children.append(self._value(entry, event, events))
        self._in_flow.update(parent.children if opening.flow_style else ())
        return _span(event)[1] if opening.flow_style else parent.children[-1].stop


def _span(event: Any) -> tuple[int, int]:
    return event.start_mark.index, event.end_mark.index


def _block(text: str, raw: str) -> str:
    """The text as a block scalar with the header and indentation of `raw`; empty if it cannot
    be."""
    header, *lines = raw.splitlines()
    lines = [line for line in lines if line.strip()]
    if not lines or re.match(r".[-+]?\d", header):
        return ""
    indent, body = lines[0].removesuffix(lines[0].lstrip(" ")), text.rstrip()
    rows = [indent + row if row else "" for row in body.split("\n")]
    if header.startswith(">"):
        width = max(map(len, lines)) if lines[1:] else 0
        wrapped = (wrap(row, width, indent, indent) if row else [] for row in body.split("\n"))
        rows = [row for some in wrapped for row in (*some, "")][:-1]
    found = "\n".join([header, *rows])
    try:
        return found if yaml.safe_load(found).rstrip() == body else ""
    except yaml.YAMLError:
        return ""
