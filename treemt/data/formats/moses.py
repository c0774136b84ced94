"""Moses' files: moses.ini, and its tables of rules and of orientations."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from treemt.core.runtime.errors import InputError
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import Entry, read_lines, split_tokens

_VARIABLE, _HEAD = re.compile(r"\[([^\[\]]+)\]\[([^\[\]]+)\]"), re.compile(r"\[([^\[\]]+)\]")
LEAST_SCORE = -100.0  # of a logarithm, as in Moses


@dataclass(frozen=True)
class Feature:
    kind: str
    line: int
    options: dict[str, str]
    weights: list[float]


@dataclass(frozen=True)
class Ini:
    path: str
    features: list[Feature]
    sections: dict[str, list[Entry]]

    def file(self, feature: Feature) -> str:
        """The path of a feature's file. As in Moses, .gz is added if need be.

        A relative path may start from the current folder or from the ini's.
        """
        name = feature.options.get("path", "")
        for path in (Path(name), Path(self.path).parent / name) if name else ():
            for found in filter(Path.is_file, [path, Path(f"{path}.gz")]):
                return str(found)
        raise self.error(feature, f"there is no file {quote(name, 300)}. Correct its path=.")

    def number(self, section: str, default: int) -> int:
        line, text = [*self.sections.get(section, ()), (0, str(default))][0]
        if not re.fullmatch(r"-?[0-9]{1,9}", text):
            raise InputError(
                self.path, line, f"[{section}] needs a whole number, not {quote(text)}."
            )
        return int(text)

    def error(self, feature: Feature, message: str) -> InputError:
        return InputError(self.path, feature.line, message)


@dataclass(frozen=True)
class TableRule:
    """A line of a phrase or rule table. An integer is a variable, from 0 in source order."""

    source: list[str | int]
    target: list[str | int]
    labels: list[str]  # its own, then its variables'. A phrase pair has none
    scores: list[float]  # logarithms
    count: float


def read_ini(path: str) -> Ini:
    sections: dict[str, list[Entry]] = {}
    entries: list[Entry] = []
    for number, line in _lines(path):
        if (text := line.partition("#")[0].strip()).startswith("[") and text.endswith("]"):
            entries = sections.setdefault(text[1:-1].strip(), [])
        elif text:
            entries.append((number, text))
    if not sections.get("feature"):
        message = "this is neither a model folder nor a moses.ini, which has a section [feature]."
        raise InputError(path, None, message)
    weights = {
        text.partition("=")[0].strip(): _numbers(text.partition("=")[2], path, number)
        for number, text in sections.get("weight", ())
    }
    features: list[Feature] = []
    for number, text in sections["feature"]:
        kind, *rest = text.split()
        options = dict(word.partition("=")[::2] for word in rest)
        name = options.get("name", f"{kind}{sum(old.kind == kind for old in features)}")
        if not weights.get(name) and kind != "UnknownWordPenalty":
            raise InputError(path, number, f"{quote(name)} has no weight. Add it under [weight].")
        features.append(Feature(kind, number, options, weights.get(name) or [1.0]))
    return Ini(path, features, sections)


def read_table(path: str, size: int) -> Iterator[tuple[int, TableRule]]:
    """Yields each rule with its line number. Every rule must have `size` scores."""
    for number, line in _lines(path):
        if not line.strip():
            continue
        fields = [*line.split("|||"), "", "", "", ""]
        source, target = split_tokens(fields[0]), split_tokens(fields[1])
        scores, counts = _numbers(fields[2], path, number), fields[4].split()
        if not source or len(scores) != size or min(scores) < 0:
            message = f"expected `source ||| target |||` and {size} scores of 0 or more"
            raise InputError(path, number, f"{message}, but found {quote(line)}.")
        scores = [max(math.log(x), LEAST_SCORE) if x else LEAST_SCORE for x in scores]
        count = _numbers(counts[2], path, number)[0] if len(counts) > 2 else 1
        try:
            yield number, TableRule(*_sides(source, target, fields[3]), scores, count)
        except (KeyError, ValueError):
            message = "the links do not pair the variables of the two sides, one to one."
            raise InputError(path, number, message) from None


def _lines(path: str) -> Iterator[Entry]:
    """The numbered lines of a file, where a lone CR also ends a line."""
    return enumerate((part for line in read_lines(path) for part in line.split("\r")), 1)


def _sides(
    source: list[str], target: list[str], links: str
) -> tuple[list[str | int], list[str | int], list[str]]:
    heads = [_HEAD.fullmatch(side[-1]) if side else None for side in (source, target)]
    if not (heads[0] and heads[1] and len(source) > 1):
        return [*map(undo_moses_escapes, source)], [*map(undo_moses_escapes, target)], []
    found = {i: match for i, word in enumerate(source) if (match := _VARIABLE.fullmatch(word))}
    numbers = {i: number for number, i in enumerate(found)}
    pairs = (map(int, link.split("-")) for link in links.split()) if found else ()
    partner = {j: numbers[i] for i, j in pairs if i in numbers}
    written: list[str | int] = [
        partner[j] if _VARIABLE.fullmatch(word) else undo_moses_escapes(word)
        for j, word in enumerate(target[:-1])
    ]
    if sorted(x for x in written if isinstance(x, int)) != list(range(len(found))):
        raise ValueError
    names = [(heads[0][1], heads[1][1]), *(match.groups() for match in found.values())]
    labels = [b if a in ("X", b) else a if b == "X" else f"{a}|{b}" for a, b in names]
    read = [numbers.get(i, undo_moses_escapes(word)) for i, word in enumerate(source[:-1])]
    return read, written, [*map(undo_moses_escapes, labels)]


def _numbers(text: str, path: str, line: int) -> list[float]:
    try:
        numbers = [*map(float, text.split())]
        if all(abs(x) < 1e30 for x in numbers):
            return numbers
    except ValueError:
        pass
    raise InputError(path, line, f"expected numbers, but found {quote(text.strip())}.")
