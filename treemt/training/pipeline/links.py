"""Picks out those of the user's flags for `extract` that say how the word links are written."""

from itertools import pairwise

REVERSE = "--reverse-links"
_WITH_VALUES = ("--index-base", "--links")
_LENIENCE = ("--skip-invalid", "--force")


def reading_flags(flags: list[str]) -> list[str]:
    """The flags that every stage needs which reads the aligned corpus."""
    return [word for word, is_of_links in _words(flags) if is_of_links or word in _LENIENCE]


def without_link_flags(flags: list[str]) -> list[str]:
    """The flags that still hold for links that treemt has written."""
    return [word for word, is_of_links in _words(flags) if not is_of_links]


def with_links_reversed(flags: list[str]) -> list[str]:
    """The flags that read the same links for the opposite direction."""
    return [flag for flag in flags if flag != REVERSE] if REVERSE in flags else [*flags, REVERSE]


def _words(flags: list[str]) -> list[tuple[str, bool]]:
    words = [word for flag in flags for word in flag.split("=", 1)]
    return [
        (word, word in (REVERSE, *_WITH_VALUES) or before in _WITH_VALUES)
        for before, word in pairwise(["", *words])
    ]
