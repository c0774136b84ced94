"""CommonMark with tables, read by markdown-it-py. Only translated lines are rewritten."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token

from treemt.translation.documents import html
from treemt.translation.documents.passages import Code, Passage, Piece, Role
from treemt.translation.documents.plain import wrap
from treemt.translation.documents.source import Edit, Source, Text, edited

_FRONT_MATTER = re.compile(r"(?s)(---|\+\+\+)[ \t]*\n(?!\n)(?:.*?\n)??(?:\1|\.\.\.)[ \t]*(?:\n|\Z)")
# Of common extensions: footnotes, tasks, alerts, ids, mathematics, templates and bare addresses
_EXTENSION = re.compile(
    r"(^\[(?:\^[^\]\s]+\]:|[ xX]\]|![A-Z]+\])|^(?:!!!|:::)\S* ?\S*|\[\^[^\]\s]+\]|\{[#:.][^{}]*\}$)"
    r"|(\$\$.+?\$\$|\$[^\s$\d](?:[^$]*[^\s$])?\$|\{\{.*?\}\}|\{%.*?%\}|https?://[^\s<]*[^\s<.,;:!?)])"
)
_TITLE = re.compile(r"""\s("((?:[^"\\]|\\.)*)"|'([^']*)')\s*\)\Z""")
_SPECIAL = re.compile(r"[\\`*\[\]<~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|!\Z")
_GLUE, _BREAK = "\ufdd0", "\ufdd1"  # no text has them: a space that stays on its line; a line's end


@cache
def _parser() -> MarkdownIt:
    """A Markdown parser whose inline tokens record their source text and position in `meta`."""
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])

    def placed(rule: Callable[[Any, bool], bool], state: Any, silent: bool) -> bool:
        start, count = state.pos, len(state.tokens)
        if (found := rule(state, silent)) and not silent:
            first, last = (
                next(x for x in state.tokens[count:] if x.type != "text"),
                state.tokens[-1],
            )
            end, src = state.pos, state.src
            first.meta = {"raw": src[start:end], "span": (start, end)}
            if last.type in ("link_close", "image") and last.markup != "autolink":
                inner = start + (last.type == "image")
                cut = state.md.helpers.parseLinkLabel(state, inner, False)
                is_short = src[cut:end] in ("]", "][]")
                last.meta["end"] = f"][{src[inner + 1 : cut]}]" if is_short else src[cut:end]
        return found

    def only_code(rule: Callable[[Any, bool], bool], state: Any, silent: bool) -> bool:
        start, count = state.pos, len(state.tokens)
        if (found := rule(state, silent)) and len(state.tokens) > count:
            state.tokens[-1].meta = {"raw": state.src[start : state.pos]}
        return found

    ruler = parser.inline.ruler
    rules = dict(zip(ruler.get_active_rules(), ruler.getRules(""), strict=True))
    for name in "link", "image", "autolink", "html_inline":
        ruler.at(name, partial(placed, rules[name]))
    ruler.at("backticks", partial(only_code, rules["backticks"]))
    return parser


@dataclass
class _Raw:
    """Markup as it is written, round any passages within it."""

    parts: list[object]
    as_html: str = ""  # for emphasis, whose marks do not work everywhere

    def __str__(self) -> str:
        return "".join(_escaped(x.text) if isinstance(x, Passage) else str(x) for x in self.parts)


@dataclass
class _Inline:
    start: int
    stop: int
    margin: str  # of its further lines
    width: int
    is_cell: bool
    passage: Passage
    inner: list[Passage] = field(default_factory=list)


class Markdown:
    def __init__(self, source: Source) -> None:
        self.file, self.name = Text(source), source.name
        self.lines, self.references = self.file.lines(), dict[str, Any]()
        text = "".join(line + "\n" for _, line in self.lines)
        if front := _FRONT_MATTER.match(text):
            text = "\n" * front[0].count("\n") + text[front.end() :]
        self.inlines, self.blocks = list[_Inline](), list[tuple[int, int, html.Markup]]()
        done, tokens = 0, _parser().parse(text, self.references)
        for token, before in zip(tokens, [None, *tokens], strict=False):
            if token.type == "inline" and token.content and token.map and before:
                done = self._add_inline(token, token.map[0], before.tag in ("td", "th"), done)
            elif token.type == "html_block" and token.map and not token.level:
                start, (at, last) = self.lines[token.map[0]][0], self.lines[token.map[1] - 1]
                stop = at + len(last)
                self.blocks.append(
                    (start, stop, html.Markup(self.file.text[start:stop], self.name))
                )
        self.passages = [x for inline in self.inlines for x in (inline.passage, *inline.inner)]
        self.passages += [x for _, _, markup in self.blocks for x in markup.passages]

    def write(self) -> bytes:
        edits: list[Edit] = [(start, stop, str(markup)) for start, stop, markup in self.blocks]
        for inline in self.inlines:
            if any(x.result is not None for x in (inline.passage, *inline.inner)):
                edits.append((inline.start, inline.stop, self._written(inline)))
        return self.file.encoded(edited(self.file.text, edits))

    def _add_inline(self, token: Token, line: int, is_cell: bool, done: int) -> int:
        """Adds the passage of an inline token, and returns the offset in the file where it ends."""
        spans = []
        parts = (token.content.replace("|", "\\|") if is_cell else token.content).split("\n")
        for (start, text), part in zip(self.lines[line:], map(str.strip, parts), strict=False):
            at = text.find(part, max(done - start, 0)) if is_cell else text.rfind(part)
            if at < 0:
                return done
            spans.append((start + at, start + at + len(part), text[:at]))
        margin = spans[1][2] if spans[1:] else re.sub(r"[^>\s]", " ", spans[0][2])
        is_wrapped = any(child.type == "softbreak" for child in token.children or ())
        width = max(stop - start for start, stop, _ in spans) if is_wrapped else 0
        inner: list[Passage] = []
        passage = Passage(self._pieces(token.children or [], token.content, inner))
        self.inlines.append(
            _Inline(spans[0][0], spans[-1][1], margin, width, is_cell, passage, inner)
        )
        return spans[-1][1]

    def _pieces(self, tokens: Sequence[Token], text: str, inner: list[Passage]) -> Iterator[Piece]:
        """Yields the text and codes of inline tokens. Alt texts and titles are added to `inner`."""
        rest = iter(tokens)
        for token in rest:
            kind, raw = token.type, token.meta.get("raw", "")
            role = Role.OPEN if token.nesting > 0 else Role.CLOSE
            if kind == "text":
                for n, part in enumerate(_EXTENSION.split(token.content)):
                    if part:
                        yield (
                            Code(Role.ANCHOR if n % 3 == 1 else Role.CODE, _Raw([part]))
                            if n % 3
                            else part
                        )
            elif kind in ("softbreak", "hardbreak"):
                yield "\n" if kind == "softbreak" else Code(Role.BREAK, _Raw(["  " + _BREAK]))
            elif kind == "code_inline" or token.markup == "autolink":
                while token.type not in ("code_inline", "link_close"):
                    token = next(rest)
                yield Code(Role.CODE, _Raw([raw]))
            elif kind == "image":
                words = _parser().renderer.renderInlineAsText(token.children, None, {})  # type: ignore[attr-defined]
                inner.append(alt := Passage([words]))
                yield Code(Role.THING, _Raw(["![", alt, *_link_end(token, inner)]))
            elif kind in ("link_open", "link_close"):
                parts = ["["] if role is Role.OPEN else _link_end(token, inner)
                yield Code(role, _Raw([*parts]), "link")
            elif kind == "html_inline":
                yield self._tag(token, rest, text, inner)
            else:
                tag = f"</{token.tag}>" if role is Role.CLOSE else f"<{token.tag}>"
                yield Code(role, _Raw([token.markup], tag), token.markup)

    def _tag(self, token: Token, rest: Iterator[Token], text: str, inner: list[Passage]) -> Code:
        (tag, *_), (start, stop) = html.tokens_of(token.content, self.name), token.meta["span"]
        tag.raw = token.content
        is_kept, end = tag.kind == html.START and html.is_kept(tag), f"</{tag.name}"
        if is_kept and not tag.is_void and end in text[stop:].lower():
            ends = (
                x for x in rest if x.type == "html_inline" and x.content.lower().startswith(end)
            )
            stop = next((x.meta["span"][1] for x in ends), len(text))
            return Code(Role.CODE, _Raw([text[start:stop]]))
        inner += html.shown_values(tag) if tag.kind == html.START else []
        code = html.code_of(tag)
        return Code(code.role, _Raw([tag]), code.name)

    def _written(self, inline: _Inline) -> str:
        """The plainest spelling that reads back as the same text and markup."""
        pieces = _tight(inline.passage.translated)
        codes = [piece.value for piece in pieces if isinstance(piece, Code)]
        for escapes, marks in (False, True), (True, True), (True, False):
            text = "".join(_spelled(piece, escapes, marks) for piece in pieces)
            plain = text.replace(_GLUE, " ").replace(_BREAK, "\n")
            (token,) = _parser().parseInline(plain, self.references)
            again = [*self._pieces(token.children or [], plain, [])]
            words = ("".join(x for x in some if isinstance(x, str)) for some in (pieces, again))
            is_same = len({"".join(some.split()) for some in words}) == 1
            if is_same and sum(isinstance(x, Code) for x in again) == len(codes):
                break
        lines = [x for part in text.split(_BREAK) for x in wrap(part.lstrip(), inline.width)]
        if inline.is_cell:
            return " ".join(lines).replace(_GLUE, " ").replace("|", "\\|")
        lines = [_as_paragraph(line.replace(_GLUE, " ")) for line in lines]
        return (self.file.newline + inline.margin).join(lines)


def _as_paragraph(line: str) -> str:
    """Escapes what would start another kind of block, at the start of one or after a line."""
    texts = () if line[:1].isalpha() else (line, f"a\n{line}")
    if all([token.tag for token in _parser().parse(text)] == ["p", "", "p"] for text in texts):
        return line
    return re.sub(r"^\d*", r"\g<0>\\", line, count=1)


def _link_end(token: Token, inner: list[Passage]) -> list[object]:
    end = token.meta["end"]
    if not (found := _TITLE.search(end)):
        return [end]
    inner.append(title := Passage([re.sub(r"\\(\W)", r"\1", found[2] or found[3] or "")]))
    return [end[: found.start(1)], _Title(title), end[found.end(1) :]]


@dataclass
class _Title:
    passage: Passage

    def __str__(self) -> str:
        return '"' + re.sub(r'[\\"]', r"\\\g<0>", self.passage.text) + '"'


def _tight(pieces: Sequence[Piece]) -> list[Piece]:
    """The pieces without any empty emphasis, which Markdown cannot write."""
    found: list[Piece] = []
    for piece in pieces:
        ends = [
            (x.role, x.name)
            for x in (*found[-1:], piece)
            if isinstance(x, Code) and x.value.as_html
        ]
        is_empty = len(ends) == 2 and ends == [(Role.OPEN, ends[0][1]), (Role.CLOSE, ends[0][1])]
        if is_empty:
            found.pop()
        else:
            found.append(piece)
    return found


def _spelled(piece: Piece, escapes: bool, marks: bool) -> str:
    if isinstance(piece, str):
        text = re.sub(r"\s*\n\s*", " ", piece)
        return _escaped(text) if escapes else text
    text = str(piece.value) if marks or not piece.value.as_html else piece.value.as_html
    return re.sub("[ \n]", _GLUE, text)


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text)
