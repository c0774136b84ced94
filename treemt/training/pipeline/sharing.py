"""Lets the builds under one folder share their stages, so that each distinct one is run once.

A stage's digest does not depend on where its build lies. Its arrays are taken over as hard links,
which is safe because treemt replaces a file and never writes into it. Text is copied, since a user
may edit that, and a stage whose text was edited is not shared.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.filesystem import beside
from treemt.core.storage.manifest import (
    FITTED,
    MANIFEST,
    listed_files,
    read_manifest,
    write_manifest,
)
from treemt.core.storage.output import output_folder
from treemt.training.pipeline.plan import Stage
from treemt.training.pipeline.records import ARRAYS, FILE, Record, outputs_digest, read_records

UNSHARED = ("tune", "score")  # one writes into the model, and the other names its files


def take_over(stage: Stage, digest: str, work: Path, shared: Path) -> tuple[Path, Record] | None:
    """Gives `work` the stage's outputs from another build that has them. Returns that build's
    folder and record, or None if there is none."""
    for other in () if stage.arguments[0] in UNSHARED else _builds_under(shared):
        with suppress(OSError, KeyError, TypeError, ValueError, TreemtError):
            record = read_records(other).get(stage.name)
            if not (record and record.digest == digest) or other.samefile(work):
                continue
            theirs = [other / path.relative_to(work) for path in stage.outputs]
            if record.outputs == outputs_digest(theirs):
                _copy(stage, other, work)
                if read_records(other).get(stage.name) == record:  # it may be running meanwhile
                    return other, record
    return None


def _builds_under(folder: Path) -> Iterator[Path]:
    for path, folders, files in os.walk(folder):
        folders[:] = sorted(x for x in folders if FILE not in files or x == "reverse")
        yield from [Path(path)] if FILE in files else []


def _copy(stage: Stage, other: Path, work: Path) -> None:
    def theirs(path: Path) -> Path:
        return other / path.relative_to(work)

    is_named = "--out" in stage.arguments
    out = Path(stage.arguments[stage.arguments.index("--out") + 1]) if is_named else None
    if not (out and (theirs(out) / MANIFEST).is_file()):
        for path in stage.outputs:
            _take(theirs(path), path)
        return
    manifest = read_manifest(theirs(out))
    entries, meta = listed_files(manifest), manifest["meta"]
    with output_folder(out, manifest["kind"]) as folder:
        for name in entries:
            _take(theirs(out) / name, folder / name)
        meta.pop(FITTED, None)  # which later stages have added
        write_manifest(folder, manifest["kind"], manifest["version"], meta, entries.values())


def _take(old: Path, new: Path) -> None:
    new.parent.mkdir(parents=True, exist_ok=True)
    (scratch := beside(new, "new")).unlink(missing_ok=True)
    if old.suffix == ARRAYS:
        with suppress(OSError):
            os.link(old, scratch)
    if not scratch.exists():
        shutil.copyfile(old, scratch)
    scratch.replace(new)
    scratch.unlink(missing_ok=True)  # it stays if the two were one file already
