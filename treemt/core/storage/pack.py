"""A model's folder as one ZIP file, whose first member is its card.

Its members are stored or deflated, and it has no subfolder. `model/card.py` describes the card.

A pack is read where it lies, and nothing of it is ever written out. The functions here take
`PACK/NAME` as the path of a member. A member is read into memory and not mapped, so a folder opens
faster, and its workers share more memory.
"""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from treemt.core.runtime.errors import TreemtError

CARD = "card.json"
_ZIP, _NAME_AT = b"PK\3\4", 30  # where the first member's name stands
_TIME = 1980, 1, 1, 0, 0, 0  # so that equal content gives equal files


def write_pack(stream: BinaryIO, members: Iterable[tuple[str, bytes]]) -> None:
    """The first member must be the card."""
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members:
            info = zipfile.ZipInfo(name, _TIME)
            info.external_attr = 0o644 << 16
            archive.writestr(info, data, zipfile.ZIP_DEFLATED)


def is_pack(path: Path) -> bool:
    """Whether a file is a pack, though perhaps a damaged one."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_NAME_AT + len(CARD))
            if head.startswith(_ZIP) and head[_NAME_AT:] == CARD.encode():
                return True
            with suppress(TreemtError), _opened(path) as archive:
                return CARD in archive.namelist()
    return False


def size_of(path: Path) -> int | None:
    """The size of a file, or of a pack's member. None if there is none."""
    if not is_pack(path.parent):
        return path.stat().st_size if path.is_file() else None
    with _opened(path.parent) as archive:
        return {info.filename: info.file_size for info in archive.infolist()}.get(path.name)


def exists(path: Path) -> bool:
    return path.exists() or size_of(path) is not None


def content_of(path: Path) -> bytes:
    """The bytes of a file, or of a pack's member."""
    if not is_pack(path.parent):
        return path.read_bytes()
    with _opened(path.parent) as archive:
        if path.name not in archive.namelist():
            raise FileNotFoundError(2, "The pack has no such file", str(path))
        return archive.read(path.name)


def check_not_packed(model: Path) -> None:
    if is_pack(model):
        raise TreemtError(
            f"{model} is a pack, which cannot be changed. Unzip it into a folder, and name that."
        )


def damaged_pack(path: Path, reason: str) -> TreemtError:
    return TreemtError(f"{path} is a damaged pack: {reason}. Get a new copy, or pack it again.")


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                methods = {info.compress_type for info in archive.infolist()}
                if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise damaged_pack(path, "its compression is unknown")
                yield archive
        except FileNotFoundError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as x:
            is_cut = "not a zip file" in str(x)
            raise damaged_pack(path, "its end is missing" if is_cut else str(x)[:100]) from None
