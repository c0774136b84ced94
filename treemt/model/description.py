"""What `treemt info` says of a model. It reads little more than the manifest."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from treemt.components.memory.journal import Journal
from treemt.components.parsing import stored as stored_parser
from treemt.core.storage.folder import Folder, damaged_as_error
from treemt.core.storage.output import TUNED_WEIGHTS
from treemt.core.storage.pack import exists
from treemt.data.formats.lines import read_lines
from treemt.model import confidence
from treemt.model.card import read_card
from treemt.model.glossary_file import kept_glossary
from treemt.model.stored import (
    EXAMPLES,
    current_score,
    fitted,
    open_model,
    read_config,
)

PAIRS = "pairs"  # in the manifest of a pack


@dataclass(frozen=True, kw_only=True)
class Description:
    source_language: str  # empty if the model does not know it
    target_language: str
    grammar: str
    parser: str  # "learned" for one that the model holds; empty if it knows none
    pairs: int  # that its rules come from
    corpora: list[str]  # their names, if they have any
    tuned: bool
    confidence: bool  # is fitted on a dev set
    # By set (dev, test), then by metric, with `sentences`; and with `pairs` if it was reached by
    # another model, whose tuning this one has taken
    scores: dict[str, dict[str, float]]
    bytes: int
    corrections: int
    terms: int  # of the glossary that it keeps
    has_text: bool  # its training sentences
    licence: str  # this and the credit are from a pack's card
    credit: str
    settings: dict[str, dict[str, Any]]  # those in force, by section; the weights are one


def describe_model(path: str | Path) -> Description:
    folder = open_model(path)
    config, card, glossary = read_config(folder), read_card(folder.path), kept_glossary(folder.path)
    files = [folder.path, *folder.path.rglob("*")]
    with damaged_as_error(folder.path):
        return Description(
            source_language=config.text.source_language,
            target_language=config.text.target_language,
            grammar=config.extract.grammar,
            parser="learned" if stored_parser.FILE in folder.files else config.text.parser,
            pairs=pairs_of(folder),
            corpora=[*map(str, folder.meta.get("corpora", ()))],
            tuned=exists(folder.path / TUNED_WEIGHTS),
            confidence=confidence.KEY in fitted(folder),
            scores=_scores(folder),
            bytes=sum(file.stat().st_size for file in files if file.is_file()),
            corrections=len(Journal(folder.path).read()),
            terms=len(glossary.terms) if glossary else 0,
            has_text=EXAMPLES in folder.files,
            licence=card.licence if card else "",
            credit=card.credit if card else "",
            settings=asdict(config),
        )


def pairs_of(folder: Folder) -> int:
    """The number of pairs that a model's rules come from."""
    if PAIRS in folder.meta:
        return int(folder.meta[PAIRS])
    return len(folder.arrays(EXAMPLES)["source.offsets"]) - 1


def _scores(folder: Folder) -> dict[str, dict[str, float]]:
    """The scores that were reached with the weights that the model has now."""
    scores = {part: score for part in ("dev", "test") if (score := current_score(folder, part))}
    if not all(type(x) in (int, float) for some in scores.values() for x in some.values()):
        raise ValueError("a score is not a number")
    if "dev" not in fitted(folder) and exists(weights := folder.path / TUNED_WEIGHTS):
        # Models of 0.1.0 and 0.2.0 have their score only in this comment.
        heading = re.match(r"# Tuned to BLEU (\d+\.\d+)", next(read_lines(str(weights)), ""))
        scores |= {"dev": {"bleu": float(heading[1])}} if heading else {}
    return scores
