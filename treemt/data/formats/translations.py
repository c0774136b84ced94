"""The decoder's output formats: plain text, JSON lines, and Moses' n-best lists."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def json_line(record: Mapping[str, Any]) -> str:
    """One line of JSON. Non-ASCII text is not escaped, except what may be taken for a line end."""
    line = json.dumps(record, ensure_ascii=False)
    for separator in "\x85\u2028\u2029":
        line = line.replace(separator, f"\\u{ord(separator):04x}")
    return line


def nbest_line(
    index: int, words: Sequence[str], features: Mapping[str, float], score: float
) -> str:
    """One line of a Moses n-best list: `id ||| words ||| Name= v ||| total`.

    The word `|||` is written with Moses' escapes.
    """
    text = " ".join(word.replace("|||", "&#124;" * 3) for word in words)
    values = " ".join(f"{name}= {value + 0:.6g}" for name, value in features.items())
    return f"{index} ||| {text} ||| {values} ||| {score:.6g}"


def dense_features(features: Mapping[str, float], names: Iterable[str]) -> dict[str, float]:
    """The features `names` as Moses' tuners need dense ones: all present, and with no `_`."""
    return {name.replace("_", "-"): features.get(name, 0) for name in names}
