"""What `treemt info` says of a model. It reads little more than the manifest."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from treemt.components.memory.journal import Journal
from treemt.components.parsing import stored as stored_parser
from treemt.core.storage.folder import Folder, damaged_as_error
from treemt.data.formats.lines import read_lines
from treemt.model import confidence
from treemt.model.stored import TUNED_WEIGHTS, current_score, fitted, open_model, read_config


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
    settings: dict[str, dict[str, Any]]  # those in force, by section; the weights are one


def describe_model(path: str | Path) -> Description:
    folder = open_model(path)
    config = read_config(folder)
    with damaged_as_error(folder.path):
        return Description(
            source_language=config.text.source_language,
            target_language=config.text.target_language,
            grammar=config.extract.grammar,
            parser="learned" if stored_parser.FILE in folder.files else config.text.parser,
            pairs=pairs_of(folder),
            corpora=[*map(str, folder.meta.get("corpora", ()))],
            tuned=(folder.path / TUNED_WEIGHTS).exists(),
            confidence=confidence.KEY in fitted(folder),
            scores=_scores(folder),
            bytes=sum(file.stat().st_size for file in folder.path.rglob("*") if file.is_file()),
            corrections=len(Journal(folder.path).read()),
            settings=asdict(config),
        )


def pairs_of(folder: Folder) -> int:
    """The number of pairs that a model's rules come from."""
    return len(folder.arrays("examples.arrays")["source.offsets"]) - 1


def _scores(folder: Folder) -> dict[str, dict[str, float]]:
    """The scores that were reached with the weights that the model has now."""
    scores = {part: score for part in ("dev", "test") if (score := current_score(folder, part))}
    if not all(type(x) in (int, float) for some in scores.values() for x in some.values()):
        raise ValueError("a score is not a number")
    if "dev" not in fitted(folder) and (weights := folder.path / TUNED_WEIGHTS).exists():
        # Models of 0.1.0 and 0.2.0 have their score only in this comment.
        heading = re.match(r"# Tuned to BLEU (\d+\.\d+)", next(read_lines(str(weights)), ""))
        scores |= {"dev": {"bleu": float(heading[1])}} if heading else {}
    return scores
