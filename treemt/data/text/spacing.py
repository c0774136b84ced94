"""Detokenisation: the gap between two output tokens, learned or else told by Unicode."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from treemt.data.text.forms import is_unspaced
from treemt.data.text.layout import Sentence, is_terminal
from treemt.data.text.letters import Letters
from treemt.data.text.scan import Kind

SURE = 0.75  # a gap is learned if it has this share of a context's occurrences
_GAPS = ("", " ", "\xa0", "\u202f")
_UNSPACED = "<unspaced>\t<unspaced>"
Names = tuple[str, str, bool]  # a token, its sort, and whether it is a mark: a sort of its own


class Spaced(NamedTuple):
    """A token, as far as spacing goes."""

    form: str
    kind: Kind
    opens: bool | None = None  # of a quote or a bracket


def learn_spacing(sentences: Iterable[Sentence], letters: Letters) -> dict[str, str]:
    """Maps each context (two token names joined by a tab) to its usual gap, if it has one.

    Contexts that name a word are kept only where they are exceptions to more general ones.
    """
    pairs = Counter[tuple[Names, Names, str]]()
    for sentence in sentences:
        marks, tokens = sentence.whole.marks(), sentence.tokens
        names = [
            _names(letters.as_letters(t.form), t.kind, marks.get(i)) for i, t in enumerate(tokens)
        ]
        gaps = (t.gap if t.gap in _GAPS else " " * any(map(str.isspace, t.gap)) for t in tokens[1:])
        pairs.update(zip(names, names[1:], gaps, strict=False))
    table: dict[str, str] = {}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for (left, right, gap), count in pairs.items():
        for context in chain(*_contexts(left, right)):
            counts[context][gap] += count
    unexplained = list(pairs)
    for level in (3, 2, 1, 0):
        for context in sorted({c for a, b, _ in unexplained for c in _contexts(a, b)[level]}):
            ((gap, count),) = counts[context].most_common(1)
            if count >= SURE * counts[context].total() and count >= (1 if level > 1 else 2):
                table[context] = gap
        if level in (1, 2):
            unexplained = [(a, b, gap) for a, b, gap in pairs if gap != _gap(table, a, b)]
    return table


def learned_gap(table: Mapping[str, str], left: Spaced, right: Spaced) -> str | None:
    """The gap between two tokens by a table from `learn_spacing`, or None if it does not say."""
    names = _names(*left), _names(*right)
    if is_terminal(left.form) and (right.kind is Kind.WORD or right.opens):
        # The table was learned within sentences, where a full stop is as in "main.c", with no space
        # after it. So a new sentence gets the usual gap, unless the table names its first word.
        may_go_on = right.form[0].islower() or is_unspaced(right.form)
        levels = _contexts(*names)[: 3 if may_go_on else 2]
        if not any(context in table for context in chain(*levels)):
            return None
    return _gap(table, *names)


def usual_gap(left: Spaced, right: Spaced) -> str:
    """The gap between two tokens by Unicode's conventions, for where none was learned."""
    last, first = left.form[-1], right.form[0]
    if left.opens or right.opens is False or last in "¿¡":
        return ""
    if right.kind is Kind.MARK and right.opens is None and _clings(first):
        return ""
    # Clitics, and the halves of compounds: l' and 's, but not the ' of a plural's genitive.
    if (left.kind is Kind.WORD and last in "'’") or right.form.lower() in ("n't", "n’t"):
        return ""
    if right.opens is None and first in ("'’-" if right.kind is Kind.WORD else "'’"):
        return ""
    # Chinese and Japanese take a number or a Latin word without spaces, and Thai does not.
    return (
        "" if _is_wide(last) or _is_wide(first) or is_unspaced(last) and is_unspaced(first) else " "
    )


@lru_cache(maxsize=1 << 16)
def _names(form: str, kind: Kind, opens: bool | None) -> Names:
    if kind is Kind.WORD:
        # A clitic is a sort apart, or a name that mostly has 's would cling to any word.
        sort = "<unspaced>" if is_unspaced(form) else "<word>"
        sort = "<ending>" if form[0] in "-'’" else "<elided>" if form[-1] in "'’" else sort
        return form.lower(), sort, False
    if kind is Kind.MARK:
        name = form + {None: "", True: " opening", False: " closing"}[opens]
    else:
        name = "<number>" if kind is Kind.NUMBER else "<code>"
    return name, name, kind is Kind.MARK


def _gap(table: Mapping[str, str], left: Names, right: Names) -> str | None:
    """The gap of the most specific known context. Of two as specific, the narrower gap wins."""
    for level, contexts in enumerate(_contexts(left, right)):
        found = [table[context] for context in contexts if context in table]
        if level < 2 and left[1] == right[1] == "<word>":  # only a tag ever joined these two
            found = list(filter(None, found))
        # A mark's usual space says little of a neighbour that it has not met.
        if found and (level < 3 or " " not in found or "" in found):
            return min(found, key=lambda gap: (gap != "", gap == " "))
    # A word that was copied from a script without spaces, into a text that never has one.
    is_foreign = {left[1], right[1]} == {"<word>", "<unspaced>"}
    return table.get("<word>\t<word>") if is_foreign and _UNSPACED not in table else None


def _contexts(left: Names, right: Names) -> list[list[str]]:
    """The contexts of a gap, in four levels from the most specific to the least."""
    (a, x, left_is_mark), (b, y, right_is_mark) = left, right
    both = [f"{a}\t{b}"] if a != x and b != y else []
    one_side, marks = [], []
    if a != x:
        one_side.append(f"{a}\t{y}")
    if b != y:
        one_side.append(f"{x}\t{b}")
    if left_is_mark:
        marks.append(f"{a}\t<any>")
    if right_is_mark:
        marks.append(f"<any>\t{b}")
    return [both, one_side, [f"{x}\t{y}"], marks]


def _clings(mark: str) -> bool:
    name = unicodedata.name(mark, "")
    ends = ("FULL STOP", "COMMA", "COLON", "QUESTION MARK", "EXCLAMATION MARK", "DANDA", "ELLIPSIS")
    return mark in "%‰°™®፡" or (name.endswith(ends) and "INVERTED" not in name)


def _is_wide(character: str) -> bool:
    is_ours = is_unspaced(character) or unicodedata.category(character)[0] == "P"
    return bool(is_ours) and unicodedata.east_asian_width(character) in "WF"
