"""The normal forms under which tokens are looked up, and shared character classes."""

import unicodedata
from functools import lru_cache

import regex

# Letters of scripts that put no space between words. Line_Break=SA is Thai, Khmer and their kin.
UNSPACED = (
    r"[[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{Bopomofo}\p{Yi}\p{Line_Break=SA}"
    r"\p{Javanese}\p{Balinese}]&&[\p{L}\p{M}\p{Nl}]--[\p{Inherited}ʼ]]"
)
INVISIBLE = r"[\p{Cf}--\p{Prepended_Concatenation_Mark}]"
APOSTROPHE_ENTITY = r"&(?:apos|rsquo|\#0?39|\#x27|\#8217);"

_UNSEEN = regex.compile(rf"(?V1)[{INVISIBLE}\p{{Variation_Selector}}\u034f\u0640]")
# The joiners are part of the spelling in Persian and in the scripts of India.
_UNSPELLED = regex.compile(rf"(?V1)[{INVISIBLE}--[\u200c\u200d\u180e]]")
# Not all of NFKC, which takes Thai vowels apart and makes x² into x2.
_VARIANTS = regex.compile(r"[\p{dt=Wide}\p{dt=Narrow}\p{dt=Font}\ufb00-\ufdff\ufe70-\ufefcĲĳ…]+")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("‘’‚‛ʼ‹›´", "'") | dict.fromkeys("“”„‟«»", '"') | dict.fromkeys("‐‑−", "-")
)
_APOSTROPHE = regex.compile(APOSTROPHE_ENTITY)
_ZALGO = regex.compile(r"\p{M}{100}")
_BLANKS = regex.compile(r"[\s\x00-\x1f]+")

graphemes = regex.compile(r"\X").findall
is_unspaced = regex.compile(rf"(?V1){UNSPACED}").match


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """The form of a source token: the same for all spellings that a reader takes for the same."""
    if text.isascii() and text.isalnum():
        return text
    text = _VARIANTS.sub(lambda run: unicodedata.normalize("NFKC", run[0]), _UNSEEN.sub("", text))
    text = _APOSTROPHE.sub("'", text).replace("&quot;", '"').replace("፡፡", "።")
    return _one_token(text.translate(_TYPOGRAPHY))


@lru_cache(maxsize=1 << 16)
def tidy(text: str) -> str:
    """The form of a target token, which keeps its typography because it will be output."""
    return _one_token(_APOSTROPHE.sub("'", _UNSPELLED.sub("", text)).replace("&quot;", '"'))


def _one_token(text: str) -> str:
    """The text in NFC, with blanks as no-break spaces.

    Text with a heap of accents on one letter is not normalised, since that takes quadratic time.
    """
    return _BLANKS.sub("\xa0", text if _ZALGO.search(text) else unicodedata.normalize("NFC", text))
