"""glossary.json, the terms that a model keeps. Like corrections, they outlive its training.

It has a `version` and `terms`, a list of objects with a `source`, a `target` and a `status`, which
is empty, `exact` or `forbidden`. It may be edited by hand, so no manifest lists it.
"""

import json
import logging
from pathlib import Path

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.output import GLOSSARY, PREVIOUS_GLOSSARY, output_file, turn_to_correct
from treemt.core.storage.pack import exists
from treemt.data.formats.glossary import Glossary, atoms
from treemt.data.formats.stored_json import stored_json
from treemt.data.formats.term_entries import EXACT, FORBIDDEN, TermEntry

VERSION = 1


def keep_glossary(model: Path, glossary: Glossary) -> None:
    """Stores the terms in place of any that the model had, which are set aside."""
    with turn_to_correct(model):
        if (old := model / GLOSSARY).exists() and (data := old.read_bytes()) != _content(glossary):
            with output_file(previous := model / PREVIOUS_GLOSSARY) as file:
                file.write(data)
            logging.getLogger("treemt").info(f"the terms that it had are now in {previous}")
        _write(model, glossary)


def add_term(model: Path, entry: TermEntry) -> None:
    """Adds a term, in place of any other translation of its source."""
    with turn_to_correct(model):
        by_source = (kept_glossary(model) or Glossary({})).by_source
        for key, (term,) in Glossary.of([entry], "").by_source.items():
            others = by_source.get(key, ())
            by_source[key] = [
                term,
                *(x for x in others if x.is_forbidden and x.target != term.target),
            ]
        _write(model, Glossary(by_source))


def remove_term(model: Path, source: str, target: str) -> None:
    with turn_to_correct(model):
        by_source = (kept_glossary(model) or Glossary({})).by_source
        terms = by_source.get(atoms(source), [])
        if (others := [x for x in terms if " ".join(x.target) != target]) == terms:
            raise TreemtError(f"The model keeps no such term for {source!r}.")
        _write(model, Glossary(by_source | {atoms(source): others}))


def _write(model: Path, glossary: Glossary) -> None:
    with output_file(model / GLOSSARY) as file:
        file.write(_content(glossary))


def _content(glossary: Glossary) -> bytes:
    terms = [
        {"source": term.source, "target": " ".join(term.target), "status": term.status}
        for term in glossary.terms
    ]
    text = json.dumps({"version": VERSION, "terms": terms}, indent=1, ensure_ascii=False)
    return text.encode() + b"\n"


def kept_glossary(model: Path) -> Glossary | None:
    if not exists(path := model / GLOSSARY):
        return None
    with stored_json(path, "Mend it, or replace it with `treemt terms --keep`.") as content:
        if content["version"] != VERSION:
            raise InputError(str(path), None, "its version is unknown. Upgrade treemt.")
        entries = [TermEntry(n, **term) for n, term in enumerate(content["terms"], 1)]
        for number, source, target, status in entries:
            is_whole = target.split() and (source.split() or status == FORBIDDEN)
            if not (is_whole and status in ("", EXACT, FORBIDDEN)):
                raise ValueError(f"term {number} lacks a side, or has an unknown status")
        return Glossary.of(entries, str(path)) if entries else None
