"""card.json, which says what a pack holds, and on what terms.

It has the keys `format`, `kind` and `version`, and the fields of `Card`.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.pack import CARD, content_of, damaged_pack, exists, is_pack

KIND, VERSION = "pack", 1


@dataclass(frozen=True, kw_only=True)
class Card:
    source_language: str
    target_language: str
    pairs: int
    scores: dict[str, dict[str, float]]
    licence: str  # this and the credit are as the owner gave them
    credit: str
    has_text: bool  # the training sentences and the corrections are in it
    made_by: str  # the version of treemt
    files: list[str]  # all the other members, so that a missing one shows

    def as_bytes(self) -> bytes:
        content = {"format": "treemt", "kind": KIND, "version": VERSION, **asdict(self)}
        return json.dumps(content, indent=1, ensure_ascii=False).encode(errors="replace") + b"\n"


def read_card(model: Path) -> Card | None:
    """The card of a pack, or of a folder that was unzipped from one."""
    if not exists(model / CARD):
        if is_pack(model):
            raise damaged_pack(model, "it has no card")
        return None
    try:
        content = dict(json.loads(content_of(model / CARD)))
        if content["version"] > VERSION:
            raise TreemtError(f"{model} was packed by a newer treemt. Upgrade treemt.")
        card = Card(**{name: content[name] for name in Card.__annotations__})
        if {*map(type, (card.licence, card.credit, *card.files))} != {str}:
            raise TypeError("text is expected")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged_pack(model, f"{CARD} is not a card") from None
    for name in card.files if is_pack(model) else ():
        if not exists(model / name):
            raise damaged_pack(model, f"{name} is missing")
    return card
