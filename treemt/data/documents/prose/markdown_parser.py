"""markdown-it-py, with the extensions of GitHub and the common site generators, and of MDX.

Inline tokens record their source text and position in `meta`.
"""

import re
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.rules_block import paragraph

DEEPEST = 100  # levels of tokens, of which a list has two
MARK, VERBATIM, JSX = "mark", "verbatim", "jsx"  # the types of further inline tokens
# Lines that are markup, with any title that is text
_LINE = re.compile(
    r"\[![\w\-]+\][+\-]?(?:[ \t]+(?P<title>.+?))?"  # alerts
    r"|:{3,}[ \t]*(?:\{[\w\-]+\}|[\w\-]*)"  # directives
    r"(?:\[(?P<bracketed>.*)\]|[ \t]+(?P<named>[^{].*?))?[ \t]*(?:\{.*\})?"
    r"|///[ \t]*(?:[\w\-]+[ \t]*(?:\|[ \t]*(?P<piped>.+?))?)?"
    r'|(?P<indents>!!!|\?\?\?\+?|===[+!]*(?=[ \t]+"))[ \t]*[\w\- ]*?(?:"(?P<quoted>.*)")?'
    r"|\{%.*%\}|\{\{[<%].*[>%]\}\}|\{:.*\}|\[\[?_?TOC_?\]\]?|\(\S+\)="  # templates and labels
    r"|\*\[[^\]]+\]:[ \t]*(?P<meaning>.*)"
)
_TITLES = ("title", "bracketed", "named", "piped", "quoted", "meaning")
_LABEL = re.compile(r"(\[\^[^\]\s]+\]:|:)[ \t]+(?=\S)")  # of a footnote or a definition
_MARK = re.compile(r"^\[[ xX]\](?= )|\[\^[^\]\s]+\]|\{[#:.][^{}]*\}$")  # tasks, footnotes and ids
_VERBATIM = re.compile(
    r"\$\$[^$]+\$\$|\$[^\s$\d](?:[^$]*[^\s$])?\$|\{\{.{0,2000}?\}\}|\{%.{0,2000}?%\}"
    r"|\{[\w:\-]+\}`[^`]+`|\[\[[^\[\]\n]+\]\]"
)
_ADDRESS = re.compile(r"://(?:[.,;:!?*_~'\"]*(?:[^\s<\[\]().,;:!?*_~'\"]|\([^\s<()]*\)))+")
_SCHEME = re.compile(r"\b[a-z]{3,8}\Z")
_JSX_PART = re.compile(r""""[^"\n]*"|'[^'\n]*'|`[^`]*`|[{}>]""")
LONGEST_JSX = 20_000
_INTERRUPTS = {"alt": ["paragraph", "reference", "blockquote", "list"]}


@cache
def parser(is_mdx: bool) -> MarkdownIt:
    found = MarkdownIt("commonmark", {"maxNesting": DEEPEST}).enable(["table", "strikethrough"])
    ruler = found.inline.ruler
    rules = dict(zip(ruler.get_active_rules(), ruler.getRules(""), strict=True))
    for name in "link", "image", "autolink", "html_inline":
        ruler.at(name, partial(_placed, rules[name]))
    ruler.at("backticks", partial(_only_code, rules["backticks"]))
    ruler.after("text", "extension", partial(_extension, is_mdx))
    found.block.ruler.before("table", "line", partial(_markup_line, is_mdx), _INTERRUPTS)  # type: ignore[arg-type]
    return found.disable(["code", "html_block", "html_inline"]) if is_mdx else found


def _placed(rule: Callable[[Any, bool], bool], state: Any, silent: bool) -> bool:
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


def _only_code(rule: Callable[[Any, bool], bool], state: Any, silent: bool) -> bool:
    start, count = state.pos, len(state.tokens)
    if (found := rule(state, silent)) and len(state.tokens) > count:
        state.tokens[-1].meta = {"raw": state.src[start : state.pos]}
    return found


def _extension(is_mdx: bool, state: Any, silent: bool) -> bool:
    """Reads what must stay as it is written, before emphasis can take it apart."""
    start, text, scheme = state.pos, state.src, None
    if silent and text[start] == "[":  # a link's label is being measured, which counts brackets
        return False
    if (found := _MARK.match(text, start, state.posMax)) and not text.startswith("(", found.end()):
        kind, stop = MARK, found.end()
    elif is_mdx and text[start] in "<{" and (stop := _jsx_end(text, start)):
        kind = JSX
    elif (address := _ADDRESS.match(text, start)) and (
        scheme := _SCHEME.search(state.pending[-9:])
    ):
        kind, stop = VERBATIM, min(address.end(), state.posMax)
    elif found := _VERBATIM.match(text, start, state.posMax):
        kind, stop = VERBATIM, found.end()
    else:
        return False
    if not silent:
        if scheme:
            state.pending, start = state.pending[: -len(scheme[0])], start - len(scheme[0])
        state.push(kind, "", 0).meta = {"raw": text[start:stop]}
    state.pos = stop
    return True


def _jsx_end(text: str, start: int) -> int:
    """Where the tag or expression at `start` ends, or 0 if there is none."""
    if not re.match(r"\{|</?([A-Za-z][\w.\-]*[\s/>]|>)", text[start : start + 100]):
        return 0
    depth, end = 0, "}" if text[start] == "{" else ">"
    for found in _JSX_PART.finditer(text, start, start + LONGEST_JSX):
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        if not depth and found[0] == end:
            return found.end()
    return 0


def _markup_line(is_mdx: bool, state: Any, line: int, end: int, silent: bool) -> bool:
    """Reads a line that is no part of a paragraph, with whatever belongs to it."""
    start, stop = state.bMarks[line] + state.tShift[line], state.eMarks[line]
    text = state.src[start:stop].rstrip()
    if state.is_code_block(line):
        return False
    found, label = _LINE.fullmatch(text) if len(text) < LONGEST_JSX else None, _LABEL.match(text)
    last = line if found or label else _last_line_of_code(is_mdx, state, line, end, silent)
    if last is None or silent:
        return last is not None
    state.line = last + 1
    if label:
        saved = state.bMarks[line], state.tShift[line]
        state.bMarks[line], state.tShift[line] = start + label.end(), 0
        paragraph(state, line, end, False)
        state.bMarks[line], state.tShift[line] = saved
    elif found and (name := next(filter(found.group, _TITLES), "")):
        token = state.push("inline", "", 0)
        token.content, token.map, token.children = found[name], [line, line + 1], []
        token.meta = {"enclosed": name in ("quoted", "bracketed")}
    if label or (found and found["indents"]):
        indent, state.blkIndent = state.blkIndent, state.sCount[line] + 4
        state.md.block.tokenize(state, state.line, end)
        state.blkIndent = indent
    return True


def _last_line_of_code(
    is_mdx: bool, state: Any, line: int, end: int, interrupts: bool
) -> int | None:
    """The last line of the mathematics, imports, tags or expressions that begin at `line`."""
    start, text, stop = state.bMarks[line] + state.tShift[line], state.src, 0
    if text.startswith("$$", start) and (at := text.find("$$", start + 2)) > 0:
        stop = at + 2
    elif (
        is_mdx
        and not (state.level or interrupts)
        and text.startswith(("import ", "export "), start)
    ):
        stop = at if (at := text.find("\n\n", start)) > 0 else len(text.rstrip())
    while is_mdx and (further := _jsx_end(text, start)):
        stop = start = state.skipSpaces(further)
    last = bisect_left(state.eMarks, stop, line, end)
    return last if stop and last < end and not text[stop : state.eMarks[last]].strip() else None
