"""Rules that a person writes, in Travatar's notation: `VP ( "eats" x0:NP ) ||| x0 "isst"`."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from treemt.core.storage.streams import display_name
from treemt.data.formats.escapes import real_words
from treemt.data.formats.limits import Malformed, quote
from treemt.data.formats.lines import read_lines, split_tokens

ANY = "*"  # as a label
MOST_SYMBOLS = 100
_VARIABLE, _WORD = re.compile(r"(x[0-9]{1,4})(?::(\S+))?"), re.compile(r'["“](.+)["”]')
_EXAMPLE = 'VP ( "eats" x0:NP ) ||| x0 "isst"'
Symbols = tuple[str | int, ...]  # a number is a variable. They count from 0, in source order


@dataclass(frozen=True)
class WrittenRule:
    place: str  # its file and line
    label: str
    source: Symbols  # whatever structure lies between them
    labels: tuple[str, ...]  # of its variables
    target: Symbols
    bonus: float = 0.0


def read_rules(path: str, encoding: str | None = None) -> list[WrittenRule]:
    return parse_rules(read_lines(path, encoding), display_name(path))


def parse_rules(lines: Iterable[str], name: str) -> list[WrittenRule]:
    """Raises InputError. Empty lines are passed over, and so are those that start with #."""
    rules, ignored = [], []
    for number, line in enumerate((part for x in lines for part in x.split("\r")), 1):
        if (tokens := split_tokens(line.strip())) and not tokens[0].startswith("#"):
            try:
                rule, rest = _rule(tokens, f"{name}:{number}")
            except Malformed as problem:
                raise problem.at(name, number) from None
            rules.append(rule)
            ignored += [rule.place] if rest else []
    if ignored:
        logging.getLogger("treemt").warning(
            f"{ignored[0]}: after the target side only bonus= counts. Other scores and counts are"
            f" ignored, in {len(ignored):,} of the rules."
        )
    return rules


def format_rule(label: str, source: Symbols, labels: Sequence[str], target: Symbols) -> str:
    """The two sides of a rule, as `parse_rules` reads them."""
    left = (f'"{x}"' if isinstance(x, str) else f"x{x}:{labels[x]}" for x in source)
    right = (f'"{x}"' if isinstance(x, str) else f"x{x}" for x in target)
    return " ".join([label, "(", *left, ")", "|||", *right])


def _rule(tokens: list[str], place: str) -> tuple[WrittenRule, list[str]]:
    """The rule, and the tokens after it that mean nothing here."""
    if "|||" not in tokens:
        raise _malformed("it has no ||| between spaces")
    left, rest = tokens[: (cut := tokens.index("|||"))], [*tokens[cut + 1 :], "|||"]
    right, rest = rest[: (cut := rest.index("|||"))], [x for x in rest[cut:] if x != "|||"]
    source, labels = _source(left)
    numbers = {name: number for number, name in enumerate(labels)}
    target = [_target_symbol(token, numbers) for token in right]
    if sorted(x for x in target if isinstance(x, int)) != [*numbers.values()]:
        raise _malformed("its target side must have each variable once")
    bonuses = [token for token in rest if token.startswith("bonus=")]
    rule = WrittenRule(
        place, left[0], (*source,), (*labels.values(),), (*target,), sum(map(_bonus, bonuses))
    )
    return rule, [token for token in rest if token not in bonuses]


def _source(tokens: list[str]) -> tuple[list[str | int], dict[str, str]]:
    """The words and variables under the root, and each variable's label by its name."""
    if tokens[1:2] != ["("] or tokens[-1] != ")" or tokens.count("(") != tokens.count(")"):
        raise _malformed("its source side is no label with brackets that pair, between spaces")
    symbols, labels = list[str | int](), dict[str, str]()
    for token, following in zip(tokens[2:], tokens[3:], strict=False):
        if word := _WORD.fullmatch(token):
            symbols += real_words([word[1]])
        elif token in ("(", ")") or following == "(":
            continue
        elif not (variable := _VARIABLE.fullmatch(token)) or variable[1] in labels:
            raise _malformed(f"{quote(token)} is no word in quotes, and no new variable")
        else:
            symbols.append(len(labels))
            labels[variable[1]] = variable[2] or ANY
    if not 0 < len(symbols) <= MOST_SYMBOLS:
        raise _malformed(f"its source side needs from 1 to {MOST_SYMBOLS} words and variables")
    return symbols, labels


def _target_symbol(token: str, numbers: dict[str, int]) -> str | int:
    if word := _WORD.fullmatch(token):
        return word[1]
    if (variable := _VARIABLE.fullmatch(token)) and variable[1] in numbers:
        return numbers[variable[1]]
    raise _malformed(f"{quote(token)} is no word in quotes, and no variable of the source side")


def _bonus(token: str) -> float:
    try:
        if math.fabs(value := float(token.removeprefix("bonus="))) <= 1e6:
            return value
    except ValueError:
        pass
    raise Malformed(f"{quote(token)} needs a number within ±1e6.", "malformed rule")


def _malformed(fault: str) -> Malformed:
    return Malformed(f"this is no rule: {fault}. Write it like: {_EXAMPLE}", "malformed rule")
