"""Converts numbers to the target's conventions, such as 3.5 to 3,5."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import regex

from treemt.data.text.scan import Kind, Token

_GROUPED = regex.compile(
    r"([-+−]?)([^\D0]\d{0,2}(?P<group>[.,'’\s٬])\d{3}(?:(?P=group)\d{3})*|\d+)"
    r"(?:(?!(?P=group))(?P<point>[.,٫])(\d+))?"
)
_SURE = 0.6


def digits(text: str) -> str:
    return "".join(str(unicodedata.decimal(c)) for c in text if c.isdecimal())


def learn_numbers(pairs: Iterable[tuple[Sequence[Token], Sequence[Token]]]) -> dict[str, str]:
    """Learns the target's signs in numbers, as in {"point .": ",", "group ,": "."}.

    A key is a role (point, group or zero) and the source's sign. Only changes are listed.
    """
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for source, target in pairs:
        written = {digits(t.text): _signs(t.text) for t in target if t.kind is Kind.NUMBER}
        for i, token in enumerate(source):
            if token.kind is Kind.NUMBER and (theirs := written.get(digits(token.text))):
                for role, sign in ({} if is_label(source, i) else _signs(token.text)).items():
                    if sign and (theirs[role] or role == "group" and not theirs["point"]):
                        counts[f"{role} {sign}"][theirs[role]] += 1
    conventions = {}
    for sign, found in sorted(counts.items()):
        ((usual, count),) = found.most_common(1)
        if count >= max(2, _SURE * found.total()) and sign[-1] != usual:
            conventions[sign] = usual
    return conventions


def rewrite_number(text: str, conventions: Mapping[str, str]) -> str:
    """The number written by `conventions`, from `learn_numbers`. Dates and versions stay."""
    if not conventions or not (signs := _signs(text)):
        return text
    new = {role: conventions.get(f"{role} {sign}", sign) for role, sign in signs.items()}
    if signs["point"] and signs["group"] and new["point"] == new["group"]:  # one is not learned
        new["group" if new["point"] != signs["point"] else "point"] = (
            signs["point"] if new["point"] != signs["point"] else signs["group"]
        )
    table = {ord(signs[role]): new[role] for role in ("group", "point") if signs[role]}
    table |= {ord(signs["zero"]) + n: chr(ord(new["zero"]) + n) for n in range(10)}
    return text.translate(table)


def is_label(tokens: Sequence[Token], i: int) -> bool:
    """Whether a decimal follows a name, as in Python 3.11 and Section 2.4."""
    if not i or not _signs(tokens[i].text).get("point"):
        return False
    # The capital that starts a sentence makes no name, unless the number is all that follows.
    before = tokens[i - 1].text[i == 1 and len(tokens) > 2 :]
    return any(map(str.isupper, before))


def _signs(text: str) -> dict[str, str]:
    """A number's group separator, decimal point and zero digit; {} if it is no plain number."""
    if not (found := _GROUPED.fullmatch(text)):
        return {}
    zero = chr(ord(text[-1]) - unicodedata.decimal(text[-1]))
    return {"group": found["group"] or "", "point": found["point"] or "", "zero": zero}
