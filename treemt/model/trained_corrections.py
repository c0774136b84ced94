"""Which corrections a model was also trained on. Forgetting one does not take it out of the
rules."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from treemt.components.memory.journal import Journal
from treemt.data.formats.corrections import Correction
from treemt.model.stored import fitted, open_model, store_fitted

KEY = "corrections"  # among what is fitted


def record_trained(model: Path, corrections: Iterable[Correction]) -> None:
    digests = sorted(map(_digest, corrections))
    if fitted(open_model(model)).get(KEY, []) != digests:
        store_fitted(model, KEY, digests)


def forget(journal: Journal, numbers: Sequence[int]) -> list[str]:
    """Removes corrections, and logs and returns a warning for each that was trained on."""
    trained = {*fitted(open_model(journal.path.parent)).get(KEY, ())}
    warnings = [
        f"the model was also trained on correction {entry.number}, and knows it until you run"
        " `treemt build` again."
        for entry in journal.forget(numbers)
        if _digest(entry) in trained
    ]
    for warning in warnings:
        logging.getLogger("treemt").warning(warning)
    return warnings


def _digest(correction: Correction) -> str:
    return xxh3_64_hexdigest(f"{correction.source}\0{correction.target}".encode())
