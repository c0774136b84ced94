"""Marks that a language uses as letters, as many use the apostrophe for a glottal stop.

Punctuation stands beside any word. A letter belongs to its word, so the letters beside it are
seldom seen without it. That test tells at which places in a word a mark is a letter.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import regex

from treemt.data.text.forms import fold, is_unspaced
from treemt.data.text.scan import Kind, Token

INSIDE, START, END = "inside", "start", "end"
PARTED = "parted"  # a tokeniser has put a blank before it, and perhaps after it
MARKS = "'+:^~=`!|/*°"  # that some spelling uses as a letter, in their folded forms
# The shares of all words that must have a mark within them, and at an edge
LEAST_WITHIN, LEAST_AT_EDGE = 0.02, 0.004
LEAST_WORDS = 3  # distinct ones, with the mark within them
LOYAL = 0.5  # how often the letters beside it must have it
USUAL = 0.01  # the share of parted words from which a letter is one that the mark follows
_APOSTROPHES = regex.compile("['‘’ʼ´]")
_MARK = f"[{regex.escape(MARKS)}]"
_RUN = regex.compile(r"[\p{L}\p{M}]+")
_MARKED = regex.compile(rf"(?<!{_MARK}){_MARK}(?!{_MARK})")


@dataclass(frozen=True)
class Letters:
    """The marks that are letters in one language."""

    places: Mapping[str, str]  # by a mark's usual spelling, its places with blanks between them
    parted_after: str = ""  # the letters that a parted mark follows

    def at(self, place: str) -> set[str]:
        """The folded marks that are letters at this place of a word."""
        return {fold(mark) for mark, places in self.places.items() if place in places.split()}

    def joined(self, tokens: list[Token]) -> list[Token]:
        """The tokens with each such mark as part of its word, in its usual spelling."""
        if not self.places:
            return tokens
        inside, start, end, parted = map(self.at, (INSIDE, START, END, PARTED))
        quotes = _quotes(tokens) if "'" in (start ^ end) | parted else set()
        result: list[Token] = []
        is_open = False  # the last token ends with a mark, and takes in the next word
        for i, token in enumerate(tokens):
            before = result[-1] if result and result[-1].kind is Kind.WORD else None
            after = tokens[i + 1] if i + 1 < len(tokens) else None
            goes_on = bool(after and after.kind is Kind.WORD)
            is_tight = goes_on and not (after and after.gap)
            mark = fold(token.form) if token.kind is Kind.MARK and i not in quotes else ""
            if is_open:
                result[-1], is_open = _both(result[-1], token), False
            elif before and not token.gap and mark in (inside if is_tight else end):
                result[-1], is_open = _both(before, token), is_tight
            elif before and goes_on and mark in parted and self._may_part(before, token):
                result[-1], is_open = _both(before, token), True
            elif is_tight and mark in start:
                result.append(token._replace(kind=Kind.WORD))
                is_open = True
            elif before and _is_ending(token, parted) and self._may_part(before, token):
                result[-1] = _both(before, token)
            else:
                result.append(token)
        return [*map(self._spelled, result)]

    def as_letters(self, word: str) -> str:
        """A word with a true letter for an apostrophe at its edge, so that it is spaced as a word
        and not as a clitic."""
        if len(word) > 1 and fold(word[0]) == "'" and "'" in self.at(START):
            word = "ʼ" + word[1:]
        if len(word) > 1 and fold(word[-1]) == "'" and "'" in self.at(END):
            word = word[:-1] + "ʼ"
        return word

    def _may_part(self, before: Token, token: Token) -> bool:
        return token.gap == " " and before.form[-1].lower() in self.parted_after

    def _spelled(self, token: Token) -> Token:
        usual = next((mark for mark in self.places if fold(mark) == "'"), "")
        if token.kind is Kind.WORD and usual and not token.form.isalpha():
            return token._replace(form=_APOSTROPHES.sub(usual, token.form))
        return token


def learn_letters(lines: Sequence[Sequence[Token]], is_folded: bool) -> Letters:
    """Finds the marks that are letters in some scanned lines."""
    runs, beside = Counter[str](), defaultdict[tuple[str, str], Counter[str]](Counter)
    for tokens in lines:
        text = _plain(tokens)
        runs.update(_RUN.findall(text))
        for mark, place, run in _places(text):
            beside[mark, place][run] += 1

    def is_letter(mark: str, place: str) -> bool:
        found = beside[mark, place]
        is_edge = place in (START, END)
        least = (LEAST_AT_EDGE if is_edge else LEAST_WITHIN) * runs.total()
        if found.total() < least or not (is_edge or len(found) >= LEAST_WORDS):
            return False
        marked = found + beside[mark, INSIDE] if place != START else found
        shares = [(n, (marked[x] - 1) / (runs[x] - 1)) for x, n in found.items() if runs[x] > 1]
        return sum(n * share for n, share in shares) > LOYAL * sum(n for n, _ in shares)

    places, parted_after = {}, ""
    for mark in MARKS:
        own = [place for place in (INSIDE, END, PARTED) if is_letter(mark, place)]
        if PARTED in own:
            last = Counter(run[-1] for run in beside[mark, PARTED].elements())
            parted_after += "".join(sorted(x for x, n in last.items() if n >= USUAL * last.total()))
        elif is_letter(mark, START):
            own.append(START)
        # A letter is also seen within words. There the scanner keeps an apostrophe as it is.
        if PARTED in own or (INSIDE in own and (mark != "'" or len(own) > 1)):
            places[mark if is_folded else _usual_spelling(lines, mark)] = " ".join(own)
    return Letters(places, parted_after)


def _plain(tokens: Sequence[Token]) -> str:
    """A line in lower case, with a number sign for all but its words and marks."""
    text = []
    for token in tokens:
        is_kept = token.kind in (Kind.WORD, Kind.MARK) and not is_unspaced(token.form)
        text += [" "] if token.gap else []
        text.append(fold(token.form).lower() if is_kept else "#")
    return "".join(text)


def _places(text: str) -> Iterator[tuple[str, str, str]]:
    """Yields each mark beside letters, its place, and the run of letters that it belongs to."""
    runs = [*_RUN.finditer(text)]
    ending, starting = {x.end(): x[0] for x in runs}, {x.start(): x[0] for x in runs}
    for found in _MARKED.finditer(text):
        at, mark = found.start(), found[0]
        if at in ending:
            yield mark, INSIDE if at + 1 in starting else END, ending[at]
            continue
        if at + 1 in starting:
            yield mark, START, starting[at + 1]
        goes_on = at + 1 in starting or (at + 2 in starting and text[at + 1] == " ")
        if goes_on and at - 1 in ending and text[at - 1] == " ":
            yield mark, PARTED, ending[at - 1]


def _quotes(tokens: Sequence[Token]) -> set[int]:
    """The positions of the single quotes that pair up: one before a word, and the next after."""
    found: set[int] = set()
    opening = None
    for i, token in enumerate(tokens):
        if token.kind is not Kind.MARK or fold(token.form) != "'":
            continue
        if (token.gap or not i) and i + 1 < len(tokens) and not tokens[i + 1].gap:
            opening = i
        elif opening is not None and not token.gap:
            found, opening = found | {opening, i}, None
    return found


def _is_ending(token: Token, marks: Collection[str]) -> bool:
    """Whether the scanner has taken a mark and its letters for a word, as it does 'n."""
    return token.kind is Kind.WORD and fold(token.form[0]) in marks


def _both(first: Token, second: Token) -> Token:
    return first._replace(text=first.text + second.gap + second.text, form=first.form + second.form)


def _usual_spelling(lines: Sequence[Sequence[Token]], mark: str) -> str:
    """How the corpus writes a mark. If it mixes several apostrophes, the plain one."""
    found = Counter(
        x for tokens in lines for token in tokens for x in _APOSTROPHES.findall(token.text)
    )
    return next((x for x, n in found.items() if mark == "'" and n > 0.9 * found.total()), mark)
