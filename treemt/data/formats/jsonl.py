"""JSON Lines: `{"en": ..., "de": ...}` on each line, or the same under `"translation"`."""

import json
from collections.abc import Iterator
from itertools import chain, islice

from treemt.core.runtime.errors import InputError
from treemt.data.formats.columns import choose_columns, text_columns
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import OVERSIZED, unreadable
from treemt.data.formats.units import Content, Languages, Reading, Unit

_SAMPLE_RECORDS, _MAX_KEYS = 200, 1000


def read_jsonl(content: Content, wanted: Languages) -> Reading:
    records = _records(content)
    sample = list(islice(records, _SAMPLE_RECORDS))
    # The fullest record gives the order, and with it the direction, if none is asked for.
    fullest = sorted((record for _, record in sample), key=len, reverse=True)
    keys = list(dict.fromkeys(chain.from_iterable(fullest)))[:_MAX_KEYS]
    rows = [[record.get(key, "") for key in keys] for _, record in sample]
    first, second, languages = choose_columns(
        keys, text_columns(rows, len(keys)), content.name, wanted
    )
    return languages, (
        Unit(line, record.get(keys[first], ""), record.get(keys[second], ""))
        for line, record in chain(sample, records)
    )


def _records(content: Content) -> Iterator[tuple[int, dict[str, str]]]:
    for number, line in content.lines():
        if line.endswith(OVERSIZED):
            raise unreadable(line).at(content.name, number)
        if not line.strip():
            continue
        try:  # numbers stay as they are written
            record = json.loads(line, parse_int=str, parse_float=str, strict=False)
            cause = "it is no object"
        except (ValueError, RecursionError) as error:
            record, cause = None, getattr(error, "msg", "it is nested too deeply")
        if not isinstance(record, dict):
            message = (
                f"cannot read {quote(line)} ({cause}). Write one object a line, such as"
                ' {"en": "Yes", "de": "Ja"}.'
            )
            raise InputError(content.name, number, message, "malformed JSON")
        for key in ("translation", "translations"):
            if isinstance(record.get(key), dict):
                record = record[key]
        yield number, {key: text for key, text in record.items() if isinstance(text, str)}
