"""Who may talk to a local server, and how much they may send."""

import ipaddress
from collections.abc import Awaitable, Callable, Collection, MutableMapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from treemt.core.runtime.errors import TreemtError

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}
_SHARING = {
    "access-control-allow-methods": "GET, POST",
    "access-control-allow-headers": "Authorization, Content-Type",
    "vary": "Origin",
}


class Refusal(TreemtError):
    """An error that is answered with this HTTP status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message

    def __str__(self) -> str:
        return self.message


def is_loopback(host: str | None) -> bool:
    try:
        return (host or "").lower() == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Guard:
    """ASGI middleware that limits a request's size, and refuses foreign sites: by the Host against
    DNS rebinding, and by the Origin against cross-site forms."""

    app: App
    is_local: bool
    origins: Collection[str]  # that are let in though they are foreign; * for all
    most_bytes: int

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        from starlette.responses import JSONResponse, Response

        given = {key.decode("latin-1"): value.decode("latin-1") for key, value in scope["headers"]}
        origin, added, size = given.get("origin"), dict(_HEADERS), 0
        if is_invited := origin and (origin in self.origins or "*" in self.origins):
            added |= _SHARING | {"access-control-allow-origin": str(origin)}
        too_large = Refusal(413, f"The request is over the limit of {self.most_bytes >> 20} MB.")

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            if (size := size + len(message.get("body", b""))) > self.most_bytes:
                raise too_large
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] += [(k.encode(), v.encode("latin-1")) for k, v in added.items()]
            await send(message)

        host, length = given.get("host", ""), given.get("content-length", "")
        refusal, app = None, self.app
        is_own = any(host.lower() == x.partition("://")[2].lower() != "" for x in self.origins)
        if self.is_local and not (is_loopback(_name_of(host)) or is_own):
            refusal = Refusal(403, "This server answers only to localhost. See --allow-origin.")
        elif origin and not is_invited and origin.partition("://")[2].lower() != host.lower():
            refusal = Refusal(403, "Requests from other sites are refused. See --allow-origin.")
        elif length.isdecimal() and int(length) > self.most_bytes:
            refusal = too_large
        elif is_invited and scope["method"] == "OPTIONS":
            app = Response(status_code=204)
        if refusal:
            app = JSONResponse({"error": refusal.message}, refusal.status)
        await app(scope, counted, with_headers)


def _name_of(host: str) -> str | None:
    try:
        return None if "@" in host else urlsplit(f"//{host}").hostname
    except ValueError:
        return None
