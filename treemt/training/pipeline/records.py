"""WORK/stages.json: what each finished stage was made from, and what it cost.

The file has `format` ("treemt"), `kind`, `version`, and `stages`, which maps each stage's name to
the fields of its `Record`. In a digest, a stored folder counts by the `files` and `meta` of its
manifest, without `meta.fitted`. Settings count as the files in WORK/settings, each of which has the
sections that one stage reads.
"""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from treemt.core.runtime.errors import InputError
from treemt.core.storage.folder import describe_file
from treemt.core.storage.manifest import MANIFEST, listed_files, read_manifest
from treemt.core.storage.output import output_file
from treemt.data.formats.stored_json import stored_json
from treemt.model.stored import FITTED
from treemt.training.pipeline.plan import Stage

FILE, KIND, VERSION = "stages.json", "stages", 1
ARRAYS = ".arrays"


@dataclass(frozen=True)
class Record:
    digest: str  # see `digest_of`
    seconds: float
    megabytes: float  # of its largest process; 0 where the system does not tell
    outputs: str = ""  # see `outputs_digest`


def read_records(work: Path) -> dict[str, Record]:
    """The records by stage. There are none in a folder that has no stages.json."""
    if not (path := work / FILE).exists():
        return {}
    with stored_json(path, "Delete it, and every stage is done again.") as content:
        if (content["format"], content["kind"]) != ("treemt", KIND):
            raise ValueError("treemt did not write it")
        if content["version"] != VERSION:
            raise InputError(str(path), None, "its version is unknown. Upgrade treemt.")
        return {name: _record(fields) for name, fields in content["stages"].items()}


def write_records(work: Path, records: Mapping[str, Record]) -> None:
    stages = {name: asdict(record) for name, record in records.items()}
    content = {"format": "treemt", "kind": KIND, "version": VERSION, "stages": stages}
    with output_file(work / FILE) as file:
        file.write(json.dumps(content, indent=1).encode() + b"\n")


def digest_of(stage: Stage, work: Path) -> str:
    """A digest of a stage's command and of its inputs' content, wherever those and WORK lie."""
    parts: list[object] = []
    for argument in *stage.arguments, *stage.also_reads:
        if isinstance(argument, Path):
            parts.append([argument.name, _content(argument)])  # a name can tell the format
        elif parts[-1:] in (["--out"], ["--out-align"]):
            parts.append(Path(argument).relative_to(work).as_posix())
        else:
            parts.append(argument)
    return xxh3_64_hexdigest(json.dumps(parts, sort_keys=True).encode())


def has_outputs(stage: Stage) -> bool:
    """Whether all that a stage writes is there. The user may have edited it, which is kept."""
    try:
        return all(map(Path.is_file, _files_of(stage.outputs)))
    except (OSError, KeyError, TypeError, ValueError):
        return False


def outputs_digest(outputs: Sequence[Path]) -> str:
    """A digest of those of a stage's files that a user could edit."""
    files = (x for x in _files_of(outputs) if x.suffix != ARRAYS and x.name != MANIFEST)
    return xxh3_64_hexdigest(json.dumps([*map(_content, files)]).encode())


def _files_of(outputs: Sequence[Path]) -> list[Path]:
    """The outputs, and what any manifests among them list."""
    folders = (path.parent for path in outputs if path.name == MANIFEST)
    return [*outputs, *(x / name for x in folders for name in listed_files(read_manifest(x)))]


def _record(fields: Mapping[str, str]) -> Record:
    figures = float(fields["seconds"]), float(fields["megabytes"])
    record = Record(str(fields["digest"]), *figures, str(fields.get("outputs", "")))
    if not math.isfinite(record.seconds + record.megabytes):
        raise ValueError("a figure is not a number")
    return record


def _content(path: Path) -> object:
    """What stands for the content of a file or folder in a digest. None if it is absent."""
    if not path.is_dir():
        return describe_file(path).checksum if path.exists() else None
    with suppress(OSError, KeyError, TypeError, ValueError):
        manifest = read_manifest(path)
        # Later stages add to a model's manifest, which must not make them stale themselves.
        return [manifest["files"], {**manifest["meta"], FITTED: None}]
    files = sorted(filter(Path.is_file, path.rglob("*")))
    return {file.relative_to(path).as_posix(): _content(file) for file in files}
