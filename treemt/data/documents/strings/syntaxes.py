"""How a framework reads the text of a message, and so what its translation must escape."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import regex

from treemt.data.documents.strings import icu
from treemt.data.text.placeholders import PLACEHOLDER, PRINTF, TAG

JAVA, ICU = "java", "icu"
FLAGS = regex.VERBOSE | regex.V1
is_printf = regex.compile(rf"{PRINTF}|%%|%(?:\d+\$)?\#@.*|%arg", FLAGS).fullmatch
_PLACEHOLDER, _TAG = regex.compile(PLACEHOLDER, FLAGS), regex.compile(TAG, FLAGS)
_ARGUMENT = re.compile(r"'?\{\s*\w+\s*[,}]")
_LOOK_ALIKES = {c: chr(ord(c) + 0xFEE0) for c in "%{$@#[|:"}  # their full-width forms


@dataclass(frozen=True)
class Syntax:
    own: str = ""  # a pattern for further placeholders, which elsewhere would be text
    doubled: str = ""  # characters that stand for themselves only if they are written twice
    may_be_printf: bool = True  # then % is among those, in a message with such a placeholder
    quoting: str = ""  # JAVA or ICU: how apostrophes work, in a message that has arguments
    always_quotes: bool = False  # and in one that has none
    quoted: str = "{}"  # the characters that need them
    marks: tuple[str, ...] = ()  # how its placeholders begin, where it has no escapes

    def of_message(self, texts: Sequence[str], codes: Sequence[str]) -> "Syntax":
        """The syntax that a message shows by its texts and placeholders. An escape that the source
        does without is not used, since its program evidently needs none."""
        bare = " ".join(texts)
        doubled = self.doubled + ("%" if self.may_be_printf and any(map(is_printf, codes)) else "")
        quotes = self.always_quotes or any(map(_ARGUMENT.match, codes))
        if re.search("[{}]", bare) or (self.quoting == JAVA and "'" in bare.replace("''", "")):
            quotes = False
        return replace(
            self,
            doubled="".join(sorted(set(doubled) - set(bare))),
            quoting=self.quoting if quotes else "",
            always_quotes=self.quoting == JAVA or "''" in bare,
            marks=(*self.marks, *{code[0] for code in codes}),
        )

    def read(self, text: str) -> str:
        return text.replace("''", "'") if self.quoting else text

    def written(self, text: str) -> str:
        """The text with nothing in it that the framework would take for a placeholder or a tag."""
        if "<" in self.marks:
            text = _TAG.sub(lambda tag: f"&lt;{tag[0][1:-1]}&gt;", text)
        text = _PLACEHOLDER.sub(self._defused, text)
        for character in self.doubled:
            text = text.replace(character, 2 * character)
        return icu.quoted(text, self.quoted, self.always_quotes) if self.quoting else text

    def _defused(self, found: regex.Match) -> str:
        text: str = found[0]
        has_escape = text[0] in self.doubled or (self.quoting and text[0] in self.quoted)
        if has_escape or not text.startswith(self.marks):
            return text
        return "".join(_LOOK_ALIKES.get(c, c) for c in text)


PLAIN = Syntax()
C_FORMAT = Syntax(own=r"%(?:\d+\$)?\ [-+\#0']*\d*(?:\.\d+)?l*[a-zA-Z]", doubled="%")
JAVA_FORMAT = Syntax(may_be_printf=False, quoting=JAVA, always_quotes=True)
ICU_FORMAT = Syntax(may_be_printf=False, quoting=ICU, always_quotes=True)
BRACE_FORMAT = Syntax(own=r"\{\{|\}\}|\{[^{}]*\}", doubled="{}", may_be_printf=False)
QT_FORMAT = Syntax(own=r"%L?(?:\d\d?|n)", may_be_printf=False, marks=("%",))
WEB_EXTENSION = Syntax(own=r"\$\$|\$\d|\$[\w@]+\$", doubled="$", may_be_printf=False)
