"""A model's weights.toml may be edited by hand, so it has no checksum. This tells when it is cut
short, or belongs to another model."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from treemt.core.storage.folder import FileEntry, Folder
from treemt.core.storage.output import PREVIOUS_WEIGHTS, TUNED_WEIGHTS
from treemt.core.storage.pack import content_of, exists

_OWNER = re.compile(r"^# For the model (\w+)\r?\n", re.MULTILINE)
_TELLING_FILES = ("target.arrays", "lexicon.arrays", "rules.arrays", "grammar.arrays")


def signed(text: str, folder: Folder) -> str:
    """The text with a comment, after its first line, that names this model."""
    first, _, rest = _OWNER.sub("", text).partition("\n")
    return f"{first}\n# For the model {_identity(folder.files.values())}\n{rest}"


def check_weights(folder: Folder) -> None:
    """Warns if the model's tuned weights do not look like its own, whole ones."""
    if not exists(path := folder.path / TUNED_WEIGHTS):
        return
    text = content_of(path).decode(errors="replace").replace("\0", "")
    named = {*re.findall(r"^\W*?(\w+)\W*=", text, re.MULTILINE)}
    missing = [name for name in folder.meta["config"]["weights"] if name not in named]
    if (owner := _OWNER.search(text)) and owner[1] != _identity(folder.files.values()):
        fault = "was tuned for another model"
    elif missing:
        fault = f"lacks {len(missing)} of the weights, which keep their untuned values"
    elif not text.endswith("\n"):
        fault = "ends inside a line, and may be cut short"
    else:
        return
    remedy = f"put {PREVIOUS_WEIGHTS} in its place"
    remedy = remedy if exists(folder.path / PREVIOUS_WEIGHTS) else "delete it"
    logging.getLogger("treemt").warning(f"{path} {fault}. Run `treemt tune`, or {remedy}.")


def check_owner(path: str, files: Iterable[FileEntry]) -> None:
    """Warns if a file of settings was tuned for another model than the one with these files."""
    owner = Path(path).is_file() and _OWNER.search(Path(path).read_text("utf-8", "replace"))
    if owner and owner[1] != _identity(files):
        logging.getLogger("treemt").warning(
            f"{path} was tuned for another model. Run `treemt tune --out` for this one."
        )


def _identity(files: Iterable[FileEntry]) -> str:
    telling = sorted((x.name, x.checksum) for x in files if x.name in _TELLING_FILES)
    checksums = (checksum for _, checksum in telling)
    return xxh3_64_hexdigest(" ".join(checksums).encode())
