"""The file of a model's corrections. Writers take turns and append; readers need no lock."""

import logging
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.filesystem import flush
from treemt.core.storage.folder import read_arrays
from treemt.core.storage.output import (
    CORRECTIONS,
    CORRECTIONS_CACHE,
    CORRECTIONS_SET_ASIDE,
    full_disk_as_error,
    output_file,
    turn_to_correct,
)
from treemt.core.storage.pack import check_not_packed, content_of, exists, is_pack
from treemt.data.formats.corrections import (
    HEADER,
    Correction,
    format_correction,
    parse_corrections,
    without_torn_end,
)
from treemt.data.formats.lines import decode


class Journal:
    def __init__(self, model: Path) -> None:
        self.path, self.cache = model / CORRECTIONS, model / CORRECTIONS_CACHE
        self.entries: list[Correction] = []  # grows in place, unless earlier ones have changed
        self._text, self._is_tidy, self._stamp = "", False, tuple[int, ...]()
        self._is_packed = is_pack(model)
        self._torn = ""  # an unfinished last line

    def read(self) -> list[Correction]:
        """All the corrections now in the file. Only what is new since the last call is parsed."""
        try:
            status = (self.path.parent if self._is_packed else self.path).stat()
            stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            if stamp == self._stamp:
                return self.entries
            data = content_of(self.path) if exists(self.path) else b""
        except (FileNotFoundError, NotADirectoryError):
            data, stamp = b"", (0, 0, 0, 0)
        whole = "".join(decode(iter([data]), str(self.path), None))
        text = without_torn_end(whole)
        self._torn = whole[len(text) :].strip()
        old = self._text if text.startswith(self._text) else ""
        new = [*parse_corrections(text[len(old) :], str(self.path), old.count("\n") + 1)]
        if old != self._text:
            self.entries = []
        self.entries += new
        self._text, self._stamp = text, stamp
        self._is_tidy = data.startswith(HEADER.encode()) and data.endswith(b"\n")
        return self.entries

    def append(self, corrections: Sequence[Correction]) -> list[Correction]:
        """Numbers and dates the corrections, writes them durably, and returns them so changed."""
        with self._turn():
            first = 1 + max((entry.number for entry in self.entries), default=0)
            time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
            added = [replace(x, number=n, time=time) for n, x in enumerate(corrections, first)]
            if not self._is_tidy:
                self._rewrite([*self.entries, *added])
                return added
            with full_disk_as_error(self.path), self.path.open("ab", buffering=0) as file:
                data, size = "".join(map(format_correction, added)).encode(), file.tell()
                try:
                    while data:
                        data = data[file.write(data) :]
                    flush(file.fileno())
                except OSError:
                    file.truncate(size)
                    raise
        return added

    def forget(self, numbers: Collection[int]) -> list[Correction]:
        """Removes corrections, and returns them."""
        with self._turn():
            if missing := set(numbers) - {entry.number for entry in self.entries}:
                raise self._missing(min(missing))
            if any(entry.number in numbers for entry in self.entries[: self._cached()]):
                self.cache.unlink(missing_ok=True)  # which has their words
            self._rewrite([entry for entry in self.entries if entry.number not in numbers])
            return [entry for entry in self.entries if entry.number in numbers]

    def find(self, number: int) -> Correction:
        if not (found := next((entry for entry in self.read() if entry.number == number), None)):
            raise self._missing(number)
        return found

    def _cached(self) -> int:
        """How many of the first corrections the cache may have counted."""
        try:
            return int(read_arrays(self.cache)["size"].item())
        except (OSError, ValueError, KeyError):
            return len(self.entries)

    def _missing(self, number: int) -> TreemtError:
        remedy = "See which it has with `treemt corrections list`."
        return TreemtError(f"{self.path.parent} has no correction {number}. {remedy}")

    @contextmanager
    def _turn(self) -> Iterator[None]:
        check_not_packed(self.path.parent)
        if not os.access(self.path.parent, os.W_OK):
            raise TreemtError(f"{self.path.parent} is read-only. Correct a copy of the model.")
        with full_disk_as_error(self.path), turn_to_correct(self.path.parent):
            self._stamp = ()  # a clock may be too coarse to show another writer's work
            self.read()
            yield

    def _rewrite(self, entries: Sequence[Correction]) -> None:
        if self._torn:  # No writer is at work, so it is a person's slip, or a killed writer's.
            aside = self.path.with_name(CORRECTIONS_SET_ASIDE)
            earlier = aside.read_bytes() if aside.exists() else b""
            with output_file(aside) as file:
                file.write(earlier + self._torn.encode(errors="replace") + b"\n")
            logging.getLogger("treemt").warning(
                f"{self.path}: its last line is no whole correction, and is now in {aside}."
            )
        with output_file(self.path) as file:
            file.write("".join([HEADER, *map(format_correction, entries)]).encode())
