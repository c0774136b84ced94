"""When two sentences count as the same one."""

import unicodedata

import regex

from treemt.data.formats.escapes import undo_moses_escapes, undo_penn_escapes

_COMPARED = 5_000  # characters: normalising a heap of accents takes quadratic time
_ACCELERATOR = regex.compile(r"\([_&][a-z0-9]\)")  # as Chinese and Japanese append it
_UNSEEN = regex.compile(r"[\s\p{Default_Ignorable_Code_Point}\p{Cc}]+")
_NOT_SPELLING = regex.compile(r"[^\p{L}\p{M}\p{N}]+|[\p{Default_Ignorable_Code_Point}ʼـ]+")


def sentence_key(text: str) -> str:
    """A key that ignores case, spacing, punctuation, normal form and menu accelerators.

    It is the sentence's letters and digits or, if it has none, its punctuation. A blank sentence
    gives the empty key.
    """
    text = undo_penn_escapes(undo_moses_escapes(text[:_COMPARED]))
    if not text.isascii():
        text = text.replace("´", "'")  # NFKC would make it an accent
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
        text = text.replace("i\u0307", "i").replace("ı", "i")  # Turkish İ and I, folded
    text = text.lower()
    return _NOT_SPELLING.sub("", _ACCELERATOR.sub("", text)) or _UNSEEN.sub("", text)


def is_blank(text: str) -> bool:
    return not text or _UNSEEN.fullmatch(text) is not None
