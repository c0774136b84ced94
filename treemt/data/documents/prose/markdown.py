"""CommonMark with tables, read by markdown-it-py. Only translated lines are rewritten."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

import regex
from markdown_it.token import Token

from treemt.data.documents.passages import Code, Passage, Piece, Role
from treemt.data.documents.prose import html_tokens as html
from treemt.data.documents.prose.html import Markup
from treemt.data.documents.prose.markdown_parser import DEEPEST, JSX, MARK, VERBATIM, parser
from treemt.data.documents.prose.plain import wrap
from treemt.data.documents.source import Document, Edit, Source, Text, edited

_FRONT_MATTER = re.compile(r"(?s)(---|\+\+\+)[ \t]*\n(?!\n)(?:.*?\n)??(?:\1|\.\.\.)[ \t]*(?:\n|\Z)")
_TITLE = re.compile(r"""\s("((?:[^"\\]|\\.)*)"|'([^']*)')\s*\)\Z""")
_SPECIAL = re.compile(r"[\\`*\[\]<~{$]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|!\Z")
_GLUE, _BREAK = "\ufdd0", "\ufdd1"  # no text has them: a space that stays on its line; a line's end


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
    is_enclosed: bool = False  # a title in quotation marks or brackets
    anchor: str = ""  # of a heading: what links call it by


class Markdown(Document):
    is_mdx = False

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.file, self.name, self.parser = Text(source), source.name, parser(self.is_mdx)
        self.lines, self.references = self.file.lines(), dict[str, Any]()
        text = "".join(line + "\n" for _, line in self.lines)
        if front := _FRONT_MATTER.match(text):
            text = "\n" * front[0].count("\n") + text[front.end() :]
        self.inlines, self.blocks = list[_Inline](), list[tuple[int, int, Markup]]()
        self._done, self._slugs = 0, Counter[str]()
        self._linked = source.linked | fragments_in(text)
        tokens = self.parser.parse(text, self.references)
        for token, before in zip(tokens, [Token("", "", 0), *tokens], strict=False):
            if token.level >= DEEPEST - 1:  # the parser drops whatever follows
                raise RecursionError
            if token.type == "inline" and token.content and token.map:
                self._add_inline(token, token.map[0], before.tag if before.nesting > 0 else "")
            elif token.type == "html_block" and token.map:
                self._add_html(token, *token.map)

    def write(self) -> bytes:
        edits: list[Edit] = [(start, stop, str(markup)) for start, stop, markup in self.blocks]
        for inline in self.inlines:
            if any(x.result is not None for x in (inline.passage, *inline.inner)):
                edits.append((inline.start, inline.stop, self._written(inline)))
        return self.file.encoded(edited(self.file.text, edits))

    def _add_html(self, token: Token, first: int, stop: int) -> None:
        (start, line), (at, last) = self.lines[first], self.lines[stop - 1]
        margin = line.find("<")
        if ">" in line[:margin] and stop > first + 1:
            self.skip("several lines of HTML in a quotation", first + 1)
            return
        start += margin
        markup = Markup(self.file.text[start : at + len(last)], self.name)
        self.blocks.append((start, at + len(last), markup))
        for offset, passage in markup.placed:
            self.add(passage, self.file.row(start + offset))
        for offset, reason in markup.skipped:
            self.skip(reason, self.file.row(start + offset))

    def _add_inline(self, token: Token, line: int, parent: str) -> None:
        spans, is_cell = [], parent in ("td", "th")
        parts = (token.content.replace("|", "\\|") if is_cell else token.content).split("\n")
        for (start, text), part in zip(
            self.lines[line : line + len(parts)], map(str.strip, parts), strict=False
        ):
            at = text.find(part, max(self._done - start, 0)) if is_cell else text.rfind(part)
            if at < 0:
                self.skip("its place in the file was not found", line + 1)
                return
            spans.append((start + at, start + at + len(part), text[:at]))
        margin = spans[1][2] if spans[1:] else re.sub(r"[^>\s]", " ", spans[0][2])
        is_wrapped = any(child.type == "softbreak" for child in token.children or ())
        width = max(stop - start for start, stop, _ in spans) if is_wrapped else 0
        inner: list[Passage] = []
        passage = Passage(self._pieces(token.children or [], token.content, inner))
        inline = _Inline(spans[0][0], spans[-1][1], margin, width, is_cell, passage, inner)
        inline.is_enclosed = token.meta.get("enclosed", False)
        inline.anchor = self._anchor(token) if re.fullmatch(r"h\d", parent) else ""
        self.inlines.append(inline)
        for found in passage, *inner:
            self.add(found, line + 1)
        self._done = inline.stop

    def _anchor(self, heading: Token) -> str:
        """The id that GitHub makes of a heading, if a link uses it and the heading names none."""
        texts = (x.content for x in heading.children or () if x.type in ("text", "code_inline"))
        slug = _slug("".join(texts))
        self._slugs[slug] += 1
        slug += f"-{self._slugs[slug] - 1}" if self._slugs[slug] > 1 else ""
        return (
            slug
            if slug in self._linked and not re.search(r"\{:? ?#|\bid=", heading.content)
            else ""
        )

    def _pieces(self, tokens: Sequence[Token], text: str, inner: list[Passage]) -> Iterator[Piece]:
        """Yields the text and codes of inline tokens. Alt texts and titles are added to `inner`."""
        rest = iter(tokens)
        for token in rest:
            kind, raw = token.type, token.meta.get("raw", "")
            role = Role.OPEN if token.nesting > 0 else Role.CLOSE
            if kind == "text":
                yield token.content
            elif kind in (MARK, VERBATIM):
                yield Code(Role.ANCHOR if kind == MARK else Role.CODE, _Raw([raw]))
            elif kind == JSX:
                yield _jsx(raw)
            elif kind in ("softbreak", "hardbreak"):
                yield "\n" if kind == "softbreak" else Code(Role.BREAK, _Raw(["  " + _BREAK]))
            elif kind == "code_inline" or token.markup == "autolink":
                while token.type not in ("code_inline", "link_close"):
                    token = next(rest)
                yield Code(Role.CODE, _Raw([raw]))
            elif kind == "image":
                words = self.parser.renderer.renderInlineAsText(token.children, None, {})  # type: ignore[attr-defined]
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
            (token,) = self.parser.parseInline(plain, self.references)
            again = [*self._pieces(token.children or [], plain, [])]
            words = ("".join(x for x in some if isinstance(x, str)) for some in (pieces, again))
            is_same = len({"".join(some.split()) for some in words}) == 1
            if is_same and sum(isinstance(x, Code) for x in again) == len(codes):
                break
        lines = [x for part in text.split(_BREAK) for x in wrap(part.lstrip(), inline.width)]
        if inline.is_cell:
            return " ".join(lines).replace(_GLUE, " ").replace("|", "\\|")
        lines = [self._as_paragraph(line.replace(_GLUE, " ")) for line in lines]
        text = (self.file.newline + inline.margin).join(lines)
        if inline.anchor and _slug(inline.passage.text) != inline.anchor:
            text += f'<a id="{inline.anchor}"></a>'
        return text.replace('"', "&quot;") if inline.is_enclosed else text

    def _as_paragraph(self, line: str) -> str:
        """Escapes what would start another kind of block, at the start of one or after a line."""
        if self.is_mdx and line.startswith(("import ", "export ")):
            return f"&#{ord(line[0])};{line[1:]}"
        parses = (self.parser.parse(text) for text in (line, f"a\n{line}"))
        if (
            line[:1].isalpha()
            or (self.is_mdx and line[:1] in "<{")
            or all(
                [x.tag for x in some] == ["p", "", "p"] and some[1].content.endswith(line.strip())
                for some in parses
            )
        ):
            return line
        return re.sub(r"^\d*", r"\g<0>\\", line, count=1)


class Mdx(Markdown):
    is_mdx = True


def fragments_in(text: str) -> frozenset[str]:
    """The #fragments that the links of a text may name."""
    return frozenset(unquote(x).lower() for x in re.findall(r"#([^\s#)>\"']+)", text))


def _slug(text: str) -> str:
    return str(regex.sub(r"[^\w\- ]", "", text.strip().lower())).replace(" ", "-")


def _jsx(raw: str) -> Code:
    tag = re.match(r"<(/?)([\w.\-]*)", raw)
    if not tag or raw.endswith("/>") and raw != "</>":
        return Code(Role.THING, _Raw([raw]))
    return Code(Role.CLOSE if tag[1] else Role.OPEN, _Raw([raw]), tag[2])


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
