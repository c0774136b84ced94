"""Reads preordering rules, which order a phrase's children. See docs/guides/preordering.md."""

import re
from collections.abc import Iterable, Iterator

from treemt.core.runtime.errors import InputError
from treemt.data.formats.limits import Malformed, quote
from treemt.data.formats.lines import unreadable
from treemt.data.syntax.precedence import HEAD, OTHERS, REVERSED, WALL, Pattern, Rule, Slot

VERSION = 1
_WORD = r'"[^ \t]+?"(?=[\s,>]|$)'
_TOKEN = re.compile(rf'#.*|->|→|[,=]|(?:{_WORD}|(?!->)[^\s,=→"#])+|"')
_PATTERN = re.compile(rf'({_WORD}|[^">]+)(?:>({_WORD}|[^">]+))?')
_MOST_PATTERNS = 1000  # of a set or a slot
_SLIPS = {"head": HEAD, "Head": HEAD, "reverse": REVERSED, "REVERSED": REVERSED, "WALL": WALL}
Sets = dict[str, list[Pattern]]


def parse_rules(lines: Iterable[str], path: str) -> list[Rule]:
    rules, sets, start, tokens = list[Rule](), Sets(), 0, list[str]()
    for number, line in enumerate([*lines, "version 1"], 1):
        try:
            if "\0" in line:
                start = number
                raise unreadable(line)
            new = [token for token in _TOKEN.findall(_plain(line)) if token[0] != "#"]
            # A rule goes on after a comma or an arrow.
            if tokens and new and (tokens[-1] not in (",", "->", "→") or new[0] == "version"):
                for rule in _statement(tokens, sets):
                    taken = {pattern for old in rules for pattern in old.phrases}
                    if Pattern("*") in taken or taken.issuperset(rule.phrases):
                        raise _bad("an earlier rule takes all these phrases. Join the two.")
                    rules.append(rule)
                tokens = []
            start, tokens = start if tokens else number, tokens + new
        except Malformed as problem:
            raise problem.at(path, start) from None
    if not rules:
        raise InputError(path, None, "it has no rule. Write one, such as: VP -> ..., HEAD")
    return rules


def _plain(line: str) -> str:
    """The line without a word processor's curly quotes, ellipses and no-break spaces."""
    return re.sub(r"“(\S+?)”", r'"\1"', re.sub(r'(?<!["“])…', "...", line)).replace("\xa0", " ")


def _statement(tokens: list[str], sets: Sets) -> Iterator[Rule]:
    arrows = [n for n, token in enumerate(tokens) if token in ("->", "→")]
    if tokens[0] == "version" and not arrows:
        if tokens[1:] not in ([str(VERSION)], ["=", str(VERSION)]):
            raise _bad(f"this treemt reads version {VERSION} of rule files. Upgrade it.")
    elif tokens[1:2] == ["="] and tokens[2:3] != [">"]:
        sets[tokens[0].removeprefix("$")] = _patterns(tokens[2:], sets)
    elif len(arrows) == 1:
        groups: list[list[str]] = [[]]
        for token in tokens[arrows[0] + 1 :]:
            if token == ",":
                groups.append([])
            else:
                groups[-1].append(token)
        slots = tuple(_slot(group, sets) for group in groups)
        named = [pattern for slot in slots for pattern in slot.patterns]
        if Pattern(OTHERS) not in named:
            raise _bad("the rule has no place for the other children. Put ... where they go.")
        if twice := [pattern for n, pattern in enumerate(named) if pattern in named[:n]]:
            raise _bad(f"{quote('>'.join(filter(None, twice[0])))} has two places. Remove one.")
        phrases = _patterns(tokens[: arrows[0]], sets)
        if any(pattern.name in (HEAD, OTHERS) for pattern in phrases):
            raise _bad("HEAD and ... name children. Before the arrow, * is any phrase.")
        yield Rule(tuple(phrases), slots)
    else:
        raise _bad(
            "expected a rule with one arrow ->, as in VP -> ..., HEAD or a set, as in x = A B."
        )


def _slot(tokens: list[str], sets: Sets) -> Slot:
    manner = tokens[0] if tokens[:1] in ([REVERSED], [WALL]) else ""
    patterns = _patterns(tokens[bool(manner) :], sets)
    if slips := [word for word in tokens if word in _SLIPS]:
        raise _bad(f"{slips[0]} would be a label. Did you mean {_SLIPS[slips[0]]}?")
    if Pattern(HEAD) in patterns and Pattern(OTHERS) in patterns:
        raise _bad("HEAD and ... share a place. Put a comma between them.")
    if Pattern("*") in patterns:
        raise _bad("after the arrow, write ... for the other children, not *.")
    return Slot(tuple(patterns), manner)


def _patterns(tokens: list[str], sets: Sets) -> list[Pattern]:
    if not tokens:
        raise _bad("a name is missing beside a comma, an arrow or an equals sign. Add it.")
    found: list[Pattern] = []
    for token in tokens:
        if token in (",", "=", "->", "→", REVERSED, WALL):
            raise _bad(f'{quote(token)} does not belong here. The word itself is "{token}".')
        if not (parts := _PATTERN.fullmatch(token)):
            raise _bad(f'cannot read {quote(token)}. Write a label, a "word", or PHRASE>CHILD.')
        names, children = (_spelled(part, sets) for part in parts.groups(""))
        if len(found) + len(names) * len(children) > _MOST_PATTERNS:
            raise _bad(f"that makes over {_MOST_PATTERNS:,} names. Use fewer.")
        if parts[2] and any(pattern.child for pattern in (*names, *children)):
            raise _bad(f"{quote(token)} looks two levels down. Use sets without > in it.")
        found += [Pattern(a.name, a.child or b.name) for a in names for b in children]
    return found


def _spelled(name: str, sets: Sets) -> list[Pattern]:
    if not re.fullmatch(r"\$\w+", name):
        return [Pattern(name)]
    if name[1:] not in sets:
        raise _bad(f"there is no set {name}. Define it above, as in {name[1:]} = A B.")
    return sets[name[1:]]


def _bad(message: str) -> Malformed:
    return Malformed(message, "malformed rule")
