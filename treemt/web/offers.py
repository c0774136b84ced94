"""The language pairs that are served, and which of them a request is for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from treemt.data.formats.labels import AUTO
from treemt.data.formats.languages import agreement, language_name
from treemt.web.guards import Refusal

LIBRETRANSLATE_CODES = {"zt": "zh-Hant", "pb": "pt-BR"}
# How much likelier than any source a text must be in the target language, or in a third one; and
# the letters that it takes to tell a third
TARGET_MARGIN, THIRD_MARGIN, LEAST_LETTERS = 0.2, 0.35, 12


@dataclass(frozen=True)
class Offer:
    """The language codes and the domains of one model that is served."""

    source: str
    target: str
    domains: list[str]


def fitting(offers: Sequence[Offer], source: str, target: str) -> list[int]:
    """The indices of the offers for two languages, best first: pt-BR takes a model of pt, if there
    is none of its own. Raises a `Refusal` if there is none."""
    source, target = (LIBRETRANSLATE_CODES.get(code, code[:50]) for code in (source, target))
    codes = [code for offer in offers for code in (offer.source, offer.target)]
    for code in [target] if source == AUTO else [source, target]:
        if not any(agreement(code, known) for known in codes):
            raise Refusal(400, f"{code} is not supported")
    fits = [
        (source == AUTO or agreement(source, x.source)) * agreement(target, x.target)
        for x in offers
    ]
    if not any(fits):
        raise not_available(source, target)
    return sorted((n for n, fit in enumerate(fits) if fit), key=lambda n: -fits[n])


def detected_language(offers: Sequence[Offer], text: str, chances: Mapping[str, float]) -> str:
    """The language of a text that one of the offers is to translate. In doubt it is one of their
    sources. The offers have one target, and `chances` has all their languages."""
    best = max((offer.source for offer in offers), key=chances.__getitem__)
    other, target = max(chances, key=chances.__getitem__), offers[0].target
    if other == target and chances[target] > chances[best] + TARGET_MARGIN:
        return target
    is_telling = sum(map(str.isalpha, text)) >= LEAST_LETTERS
    return other if is_telling and chances[other] > chances[best] + THIRD_MARGIN else best


def not_available(source: str, target: str) -> Refusal:
    names = (f"{language_name(code)} ({code})" for code in (target, source))
    return Refusal(400, "{} is not available as a target language from {}".format(*names))
