"""The word forms of a Hunspell dictionary. The library spylls reads its two files."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from treemt.core.runtime.errors import InputError
from treemt.core.runtime.extras import require

MOST_FORMS = 400  # of one entry
Rules = Mapping[str, Sequence[Any]]  # spylls's prefixes or suffixes, by their flag


def read_hunspell(path: str) -> list[list[str]]:
    """The forms of each entry. The affixes of the end that has more rules inflect it. One of the
    other end, such as un-, makes another word, and is left out."""
    affixes, entries = _read(Path(path))
    at_start = sum(map(len, affixes.PFX.values())) > sum(map(len, affixes.SFX.values()))
    rules = affixes.PFX if at_start else affixes.SFX
    unusable = {affixes.FORBIDDENWORD, affixes.ONLYINCOMPOUND}
    found, cut = [], 0
    for entry in (entry for entry in entries if unusable.isdisjoint(entry.flags)):
        once = [*_affixed(entry.stem, entry.flags, rules, at_start)]
        twice = (x for word, flags in once for x in _affixed(word, flags, rules, at_start))
        every = chain([(entry.stem, entry.flags)], once, twice)
        forms = (x for x, flags in every if {*unusable, affixes.NEEDAFFIX}.isdisjoint(flags))
        found.append([*dict.fromkeys(normalize("NFC", x) for x in islice(forms, MOST_FORMS))])
        cut += next(forms, None) is not None
    if cut:
        logging.getLogger("treemt").warning(
            f"{path}: {cut:,} words have over {MOST_FORMS} forms, and the rest are left out."
        )
    return found


def _read(path: Path) -> tuple[Any, Sequence[Any]]:
    readers = require("spylls.hunspell.readers", "hunspell")
    aff, dic = (path.with_suffix(suffix) for suffix in (".aff", ".dic"))
    for file in aff, dic:
        if not file.is_file():
            message = "it is missing. A Hunspell dictionary is a .dic and an .aff of one name."
            raise InputError(str(file), None, message)
    source = readers.FileReader(str(aff))
    try:
        affixes, context = readers.read_aff(source)
        source.io.close()
        source = readers.FileReader(str(dic), context.encoding)
        return affixes, readers.read_dic(source, aff=affixes, context=context).words
    except (ValueError, LookupError, TypeError, re.error) as error:
        message = f"this is not as Hunspell writes it ({error}). Mend or remove the line."
        raise InputError(source.path, source.line_no or None, message) from None
    finally:
        source.io.close()


def _affixed(
    word: str, flags: Collection[str], rules: Rules, at_start: bool
) -> Iterator[tuple[str, Collection[str]]]:
    """Yields the word with each affix that its flags allow, and the flags of that affix."""
    for rule in (rule for flag in sorted(flags) for rule in rules.get(flag, ())):
        if rule.cond_regexp.search(word):
            if at_start and word.startswith(rule.strip):
                yield rule.add + word.removeprefix(rule.strip), rule.flags
            elif not at_start and word.endswith(rule.strip):
                yield word.removesuffix(rule.strip) + rule.add, rule.flags
