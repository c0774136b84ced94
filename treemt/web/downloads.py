"""Translated files, which wait in memory to be fetched."""

import re
import secrets
import time
from urllib.parse import quote

from starlette.responses import Response

from treemt.web.guards import Refusal

SECONDS, MOST_BYTES, MOST_FILES = 600, 100 << 20, 1000


class Downloads:
    def __init__(self) -> None:
        self._files: dict[str, tuple[float, str, bytes]] = {}

    def keep(self, name: str, data: bytes) -> str:
        """Stores a file, and returns its key, which cannot be guessed. The oldest files make
        room."""
        self._expire(len(data))
        key = f"{secrets.token_hex(16)}.{re.sub(r'[^A-Za-z0-9._-]', '_', name)}"
        self._files[key] = time.monotonic() + SECONDS, name, data
        return key

    def response(self, key: str) -> Response:
        self._expire(0)
        if key not in self._files:
            raise Refusal(404, f"There is no such file. One is kept for {SECONDS // 60} minutes.")
        _, name, data = self._files[key]
        spelled = f"filename=\"{key.partition('.')[2]}\"; filename*=UTF-8''{quote(name, safe='')}"
        headers = {"content-disposition": f"attachment; {spelled}"}
        return Response(data, headers=headers, media_type="application/octet-stream")

    def _expire(self, room: int) -> None:
        size = room + sum(len(data) for _, _, data in self._files.values())
        for key, (end, _, _) in [*self._files.items()]:
            is_full = room and (size > MOST_BYTES or len(self._files) >= MOST_FILES)
            if is_full or end < time.monotonic():
                size -= len(self._files.pop(key)[2])
