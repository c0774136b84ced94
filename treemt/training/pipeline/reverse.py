"""The build of the opposite direction, from the cleaned and held-out sets of the first."""

import logging
from dataclasses import replace
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.training.pipeline.links import with_links_reversed, without_link_flags
from treemt.training.pipeline.sets import Sets
from treemt.training.pipeline.variables import LEARN, Variables

_OPPOSITE = {
    "source": "target",
    "target": "source",
    "source_language": "target_language",
    "target_language": "source_language",
}
_ONE_WAY = ("parser", "treebank", "lm", "monolingual", "dictionary", "preorder", "roles")


def reversed_sets(whole: Sets, domains: list[Sets]) -> tuple[Sets, list[Sets]]:
    """The same sets with their sides swapped, and with the options that suit that direction."""
    given = whole.given
    if not all("source" in files for files in whole.files.values()):
        raise TreemtError(
            f"{given.naming('BOTH')} needs the source of every set as text, to translate into. Give"
            f" {given.naming('SOURCE')}, {given.naming('DEV_SOURCE')} and"
            f" {given.naming('TEST_SOURCE')} beside any trees."
        )
    # Links hold for both directions only if neither cuts the words anew.
    training = whole.files["train"]
    keeps_links = "align" in training and "trees" not in training and bool(given.tokenized)
    roles = ["source", "target", "domains", *(["align"] if keeps_links else [])]
    opposite = _reversed_variables(given, keeps_links)

    def swapped(files: dict[str, Path]) -> dict[str, Path]:
        return {role: files[_OPPOSITE.get(role, role)] for role in roles if role in files}

    def turned(sets: Sets) -> Sets:
        files = {part: swapped(some) for part, some in sets.files.items()}
        return Sets(opposite, sets.name, files, shared=[*whole.stages])

    return turned(whole), [*map(turned, domains)]


def _reversed_variables(given: Variables, keeps_links: bool) -> Variables:
    if unused := [name for name in _ONE_WAY if getattr(given, name) not in ("", [], LEARN)]:
        options = ", ".join(given.naming(name.upper()) for name in unused)
        logging.getLogger("treemt").info(f"only for the first direction: {options}")
    text = {
        _OPPOSITE.get(key, key): value
        for key, value in given.settings.get("text", {}).items()
        if key != "parser"
    }
    return replace(
        given,
        work=given.work / "reverse",
        source_language=given.target_language,
        target_language=given.source_language,
        source_lexicon=given.target_lexicon,
        target_lexicon=given.source_lexicon,
        settings={**given.settings, "text": text},
        extract=(with_links_reversed if keeps_links else without_link_flags)(given.extract),
        parser=LEARN if given.parser == LEARN else "",
        treebank="",
        lm="",
        monolingual=[],
        dictionary="",
        preorder="",
        roles="",
        zero_subjects=False,
    )
