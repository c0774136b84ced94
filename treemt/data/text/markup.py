"""What each tag of a line does: it opens, closes, parts sentences, or stands for a word.

HTML, XML, BBCode and Markdown's emphasis and links are read alike. Afterwards every OPEN has its
CLOSE, and they nest.
"""

from collections import Counter
from collections.abc import Collection, Sequence

import regex

from treemt.data.text.forms import tidy
from treemt.data.text.scan import Kind, Token, written

VERBATIM = ("code", "kbd", "samp", "var", "tt", "script", "style")  # their content is copied
_BLOCKS = regex.compile(
    "br|hr|p|div|li|ul|ol|dl|dt|dd|table|thead|tbody|tr|td|th|caption|h[1-6]|title|blockquote|pre"
    "|section|article|header|footer|nav|html|head|body|option|para|item"
)
_NAME = regex.compile(r"[<\[]/?([^\s/>\]=]+)")
_UNTRANSLATED = regex.compile(r"""translate\s*=\s*["']?no\b|\bnotranslate\b""")
_EMPHASIS = frozenset(["*", "**", "***", "_", "__", "___", "~~"])


def resolve_tags(tokens: list[Token], verbatim: Collection[str]) -> list[Token]:
    """The tokens with each tag resolved to OPEN, CLOSE, BREAK or PLACEHOLDER.

    An element named in `verbatim`, or marked as not to be translated, becomes one CODE token.
    """
    tag = Kind.TAG
    if not [t for t in tokens if t.kind is tag or t.text in _EMPHASIS]:
        return tokens
    partner = _partners(tokens)
    closers = set(partner.values())
    words = [0]
    for token in tokens:
        words.append(words[-1] + (token.kind is not Kind.TAG))
    result, i = [], 0
    while i < len(tokens):
        token, last = tokens[i], partner.get(i, i)
        name = tag_name(token.text) if token.kind is tag else ""
        if last > i and (name in verbatim or _UNTRANSLATED.search(token.text)):
            content = tidy(written(tokens[i + 1 : last]).replace("`", ""))[:200]
            token = _merged(tokens[i : last + 1], Kind.CODE)._replace(form=f"`{content or name}`")
            i = last
        elif token.kind is Kind.TAG and _BLOCKS.fullmatch(name):
            token = token._replace(kind=Kind.BREAK)
        elif last > i and words[last] == words[i + 1]:
            token, i = _merged(tokens[i : last + 1], Kind.PLACEHOLDER), last
        elif last > i or i in closers:
            token = token._replace(kind=Kind.OPEN if last > i else Kind.CLOSE)
        elif token.kind is Kind.TAG:
            token = token._replace(kind=Kind.BREAK if _at_edge(tokens, i) else Kind.PLACEHOLDER)
        result.append(token)
        i += 1
    return result


def tag_name(text: str) -> str:
    return found[1].lower() if (found := _NAME.match(text)) else ""


def _partners(tokens: Sequence[Token]) -> dict[int, int]:
    """Maps each opening token's index to its closing one's. Markdown never crosses a tag."""
    tags = _pair({i: role for i, t in enumerate(tokens) if (role := _tag_role(t))})
    roles = {i: _tag_role(tokens[i]) or ("", False, False) for pair in tags.items() for i in pair}
    marks = {i: role for i in range(len(tokens)) if (role := _markdown_role(tokens, i))}
    pairs = _pair(dict(sorted((roles | marks).items())), barriers=tags)
    return {i: j for i, j in pairs.items() if tokens[j].text != "]"}


Role = tuple[str, bool, bool]  # a name, and whether it may open and may close


def _tag_role(token: Token) -> Role | None:
    if token.kind is not Kind.TAG or not (name := tag_name(token.text)):
        return None
    closes = token.text[1] == "/"
    return None if token.text.endswith("/>") else ("<" + name, not closes, closes)


def _markdown_role(tokens: Sequence[Token], i: int) -> Role | None:
    token = tokens[i]
    if token.text in ("[", "![", "]") or token.text.startswith("]("):
        return "[", token.text[0] != "]", token.text[0] == "]"
    if token.text not in _EMPHASIS:
        return None
    before = tokens[i - 1].kind if i and not token.gap else None
    after = tokens[i + 1].kind if i + 1 < len(tokens) and not tokens[i + 1].gap else None
    outside = (None, Kind.MARK, Kind.TAG)
    if len(token.text) > 1 and token.text[0] != "_":  # these may stand inside a word
        return token.text, after is not None, before is not None
    return token.text, bool(after) and before in outside, bool(before) and after in outside


def _pair(roles: dict[int, Role], barriers: Collection[int] = ()) -> dict[int, int]:
    """Matches each closer with the nearest opener of its name. Those between stay unmatched."""
    pairs = {}
    stack: list[tuple[int, str]] = []
    waiting = [Counter[str]()]  # the names on the stack since each barrier
    for i, (name, opens, closes) in roles.items():
        if barriers and name[0] == "<":
            if opens:
                stack.append((i, name))
                waiting.append(Counter())
            else:
                while (top := stack.pop()[0]) not in barriers:
                    pass
                pairs[top] = i
                waiting.pop()
        elif closes and waiting[-1][name]:
            while True:
                start, other = stack.pop()
                waiting[-1][other] -= 1
                if other == name:
                    break
            pairs[start] = i
        elif opens:
            stack.append((i, name))
            waiting[-1][name] += 1
    return pairs


def _at_edge(tokens: Sequence[Token], i: int) -> bool:
    """Whether a single tag is half of a pair that goes on in another line."""
    text = tokens[i].text
    if text.startswith(("</", "[/", "<!", "<?")):
        return i in (0, len(tokens) - 1)
    return i == 0 and not text.endswith("/>") and len(tokens) > 1 and not tokens[1].gap


def _merged(tokens: Sequence[Token], kind: Kind) -> Token:
    return tokens[0]._replace(text=tokens[0].text + written(tokens[1:]), kind=kind)
