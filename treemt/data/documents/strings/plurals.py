"""Which plural forms a language needs, and which form of the source each is made from."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import regex
from babel import Locale, UnknownLocaleError
from babel.messages.plurals import get_plural

from treemt.data.text.placeholders import PLACEHOLDER

CATEGORIES = ("zero", "one", "two", "few", "many", "other")  # of Unicode's CLDR, in its order
OTHER = "other"
_NAMED_AFTER = {"zero": 0, "one": 1, "two": 2}
_COUNT = regex.compile(rf"{PLACEHOLDER}|\#|\ufdd0", regex.VERBOSE | regex.V1)


def plural_sources(
    given: Mapping[str, str], language: str, is_ordinal: bool = False
) -> dict[str, str]:
    """Maps each form that the translation needs to one of the `given` texts' forms.

    Exact forms such as `=1` stay, and so does `zero`, which frameworks use in any language. If the
    language's rules are unknown, all stay.
    """
    numbers = _numbers(language, is_ordinal)
    if not numbers or OTHER not in given:
        return {form: form for form in given}
    found = {form: form for form in given if form not in CATEGORIES[1:]}
    for form in (form for form in CATEGORIES if form in numbers):
        is_exact = numbers[form] == [_NAMED_AFTER.get(form)]
        if (
            form in given
            and not is_ordinal
            and (is_exact or counts_alike(given[form], given[OTHER]))
        ):
            found[form] = form
        elif not (is_exact and f"={_NAMED_AFTER[form]}" in given):
            found[form] = OTHER
    return found


def counts_alike(singular: str, plural: str) -> bool:
    """Whether the singular shows the number too. `One file` will not do for Russian's 21."""
    return len(_COUNT.findall(singular)) >= len(_COUNT.findall(plural))


def gettext_rule(language: str) -> str:
    """The value of Plural-Forms. That of English, if the language is unknown."""
    return str(get_plural(_locale(language.partition("@")[0]) or "en"))


@cache
def _numbers(language: str, is_ordinal: bool) -> dict[str, list[int]]:
    """Each category of a language, with its whole numbers up to 200. Empty if they are unknown."""
    if not (locale := _locale(language)):
        return {}
    rule = locale.ordinal_form if is_ordinal else locale.plural_form
    # Babel gives one form to a language that has no plurals, and to one that it has no rules for.
    if not locale.plural_form.tags and get_plural(locale).num_plurals > 1:
        return {}
    found = defaultdict[str, list[int]](list, {form: [] for form in (*rule.tags, OTHER)})
    for number in range(201):
        found[rule(number)].append(number)
    return dict(found)


def _locale(language: str) -> Locale | None:
    for code in language.replace("-", "_"), language.replace("-", "_").partition("_")[0]:
        try:
            return Locale.parse(code)
        except (UnknownLocaleError, ValueError, TypeError):
            continue
    return None
