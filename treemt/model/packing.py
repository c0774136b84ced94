"""Writes a model as one file, to hand on.

Without text, the pack lacks the corrections and the files WITH_TEXT, and its manifest does not list
them. The manifest's `meta` has the number of `pairs`, which could then not be counted.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from treemt.components.memory.journal import Journal
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.version import __version__
from treemt.core.storage.manifest import FITTED, MANIFEST, manifest_bytes
from treemt.core.storage.output import (
    CORRECTIONS,
    DOMAINS_FILE,
    GLOSSARY,
    TUNED_WEIGHTS,
    WORD_PAIRS_FILE,
    output_file,
)
from treemt.core.storage.pack import CARD, content_of, exists, write_pack
from treemt.data.formats.corrections import HEADER, format_correction
from treemt.features.nearest_pair import NearestPair
from treemt.model.card import Card
from treemt.model.description import PAIRS, describe_model
from treemt.model.stored import EXAMPLES, KIND, SEGMENTS, model_stamp, open_model
from treemt.model.trained_corrections import KEY as TRAINED

WITH_TEXT = (EXAMPLES, SEGMENTS, f"{NearestPair.name}.arrays")  # the files that hold sentences
log = logging.getLogger("treemt")


def pack_model(
    path: str, out: str, with_text: bool, licence: str | None = None, credit: str | None = None
) -> Card:
    """A `licence` or `credit` that is None is that of the model's own card, if it has one."""
    stamp, folder, described = model_stamp(path), open_model(path), describe_model(path)
    kept = [entry for name, entry in folder.files.items() if with_text or name not in WITH_TEXT]
    meta: dict[str, Any] = folder.meta | {PAIRS: described.pairs}
    if not with_text:  # digests of corrections would confirm a guess at one
        meta[FITTED] = {key: x for key, x in meta.get(FITTED, {}).items() if key != TRAINED}
    added = {MANIFEST: manifest_bytes(KIND, folder.version, meta, kept)}
    for name in TUNED_WEIGHTS, DOMAINS_FILE, WORD_PAIRS_FILE, GLOSSARY:
        if exists(folder.path / name):
            added[name] = content_of(folder.path / name)
    if corrections := with_text and Journal(folder.path).read():
        added[CORRECTIONS] = "".join([HEADER, *map(format_correction, corrections)]).encode()
    card = Card(
        source_language=described.source_language,
        target_language=described.target_language,
        pairs=described.pairs,
        scores=described.scores,
        licence=described.licence if licence is None else licence,
        credit=described.credit if credit is None else credit,
        has_text=with_text and (EXAMPLES in folder.files or CORRECTIONS in added),
        made_by=__version__,
        files=[*added, *(entry.name for entry in kept)],
    )

    def members() -> Iterator[tuple[str, bytes]]:
        yield CARD, card.as_bytes()
        yield from added.items()
        yield from ((entry.name, folder.read_bytes(entry.name)) for entry in kept)
        if model_stamp(path) != stamp:
            raise TreemtError(f"{path} has changed meanwhile. Pack it again when that has ended.")

    with output_file(out, compress=False) as file:
        write_pack(file, members())
    if Path(described.parser).is_absolute():
        log.warning(
            f"the parser {described.parser} is not in the pack. Hand it on too, for --parser."
        )
    return card
