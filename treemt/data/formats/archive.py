"""The ZIP archives of office files and books. Nothing is unpacked before its size is checked."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy

from treemt.core.runtime.errors import InputError

MOST_BYTES, MOST_TEXT_BYTES, MOST_MEMBERS = 500 << 20, 50 << 20, 10_000  # once it is expanded
OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # begins the binary formats, and any that has a password


class Archive:
    def __init__(self, data: bytes, name: str, format: str) -> None:
        self.name, self.format = name, format
        if data.startswith(OLD_OFFICE):
            raise self.refusal("it is an old or encrypted Office file")
        with self._damage_as_error():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._members = {info.filename: info for info in self._zip.infolist()}
        self._limit(len(self._zip.infolist()), MOST_MEMBERS, f"{MOST_MEMBERS:,} parts")
        size = sum(info.file_size for info in self._members.values())
        self._limit(size, MOST_BYTES, f"{MOST_BYTES >> 20} MB")
        methods = {info.compress_type for info in self._members.values()}
        if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise self.refusal("its compression is unknown")

    def __contains__(self, member: str) -> bool:
        return member in self._members

    def matching(self, pattern: str) -> list[str]:
        """The names that match, with slide2 before slide10."""
        names = (name for name in self._members if re.fullmatch(pattern, name))
        return sorted(names, key=lambda name: re.sub(r"\d+", lambda x: x[0].zfill(9), name))

    def check_text(self, members: list[str]) -> None:
        """Refuses the archive if these members, which are to be parsed, are too large."""
        size = sum(self._members[name].file_size for name in members)
        self._limit(size, MOST_TEXT_BYTES, f"{MOST_TEXT_BYTES >> 20} MB of XML")

    def read(self, member: str) -> bytes:
        """No more of it is unpacked than its stated size."""
        if member not in self:
            raise self.refusal(f"it has no {member}")
        with self._damage_as_error(), self._zip.open(info := self._members[member]) as file:
            return file.read(info.file_size + 1)

    def with_members(self, changed: Mapping[str, bytes]) -> bytes:
        """The archive with these members replaced. All keep their order, times and compression."""
        out = io.BytesIO()
        with self._damage_as_error(), zipfile.ZipFile(out, "w") as archive:
            for name, info in self._members.items():
                archive.writestr(copy(info), changed[name] if name in changed else self.read(name))
        return out.getvalue()

    def refusal(self, cause: str) -> InputError:
        remedy = f"Save it as {self.format} again, with no password."
        message = f"this is no whole {self.format} file ({cause}). {remedy}"
        return InputError(self.name, None, message, "damaged file")

    def _limit(self, size: int, most: int, limit: str) -> None:
        if size > most:
            message = f"it expands past the limit of {limit}. Split it."
            raise InputError(self.name, None, message, "damaged file")

    @contextmanager
    def _damage_as_error(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as x:
            raise self.refusal(str(x)[:100]) from None
