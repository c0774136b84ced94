"""The parameters of a request, from JSON, a form or the address; and the answers to bad ones."""

import asyncio
import json
import logging
import re
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from hmac import compare_digest
from importlib.resources import files
from pathlib import PureWindowsPath
from typing import Any
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.data.documents.source import Source
from treemt.data.formats.corrections import NOT_TEXT
from treemt.data.formats.pages import shared_style
from treemt.web.guards import Refusal, is_loopback

READING_SECONDS = 60
_FORWARDED = {"proto": "https?", "host": r"[-\w.:\[\]]+", "prefix": r"/[-\w./~%]*"}
_TYPES = {"js": "text/javascript", "css": "text/css"}


@dataclass(frozen=True)
class Given:
    """A request's parameters. A missing or bad one raises a `Refusal` with status 400."""

    request: Request
    values: dict[str, Any]

    def text(self, name: str, default: str | None = None) -> str:
        return self.checked(name, self.values.get(name) or default)

    def checked(self, name: str, value: object) -> str:
        if value is None:
            raise Refusal(400, f"Invalid request: missing {name} parameter")
        if not isinstance(value, str) or NOT_TEXT.search(value):
            raise Refusal(400, f"Invalid request: {name} parameter is not text")
        return value

    def number(self, name: str, most: int) -> int:
        try:
            value = max(int(self.values.get(name) or 0), 0)
        except (ValueError, TypeError, OverflowError):
            raise Refusal(400, f"Invalid request: {name} parameter is not a number") from None
        if value > most:
            raise Refusal(400, f"Invalid request: {name} parameter must be <= {most}")
        return value


def route(
    path: str, method: str, handle: Callable[[Given], Awaitable[object]], keys: Collection[str] = ()
) -> Route:
    """A route to `handle`, whose result is sent as JSON unless it is a `Response`. With `keys`, a
    request needs one of them."""

    async def endpoint(request: Request) -> Response:
        try:
            given = Given(request, await asyncio.wait_for(_values(request), READING_SECONDS))
            _check_key(given, keys)
            found = await _unless_left(request, handle(given))
            return found if isinstance(found, Response) else JSONResponse(found)
        except TreemtError as error:
            return _error(error.status if isinstance(error, Refusal) else 400, str(error))
        except (TimeoutError, ClientDisconnect):
            return _error(408, "The request did not arrive in time.")
        except HTTPException:
            raise
        except Exception as error:
            logging.getLogger("treemt").error(f"{path} has failed: {type(error).__name__}")
            return _error(500, "Internal error.")
        finally:
            await request.close()

    return Route(path, endpoint, methods=[method])


async def _unless_left(request: Request, work: Awaitable[object]) -> object:
    """The result of the work, which is cancelled if the client goes away first."""

    async def leaving() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    tasks = asyncio.ensure_future(work), asyncio.ensure_future(leaving())
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        if not tasks[0].done():
            tasks[1].result()
            raise ClientDisconnect
        return tasks[0].result()
    finally:
        for task in tasks:
            task.cancel()


def public_address(request: Request, proxies: Collection[str]) -> str:
    """The server's address as the client knows it, with a slash at the end. A proxy is believed if
    it is on this machine, or among `proxies`."""
    url, headers, peer = request.base_url, request.headers, request.client
    if not (peer and (is_loopback(peer.host) or peer.host in proxies)):
        return str(url)
    forwarded = dict(re.findall(r'(\w+)="?([^;"]*)', headers.get("forwarded", "").split(",")[0]))
    given = {
        name: forwarded.get(name) or headers.get(f"x-forwarded-{name}", "").split(",")[0].strip()
        for name in _FORWARDED
    }
    sound = {name: text for name, text in given.items() if re.fullmatch(_FORWARDED[name], text)}
    prefix = sound.get("prefix", "").rstrip("/")
    return f"{sound.get('proto', url.scheme)}://{sound.get('host', url.netloc)}{prefix}/"


def posted(
    handlers: Iterable[Callable[[Given], Awaitable[object]]], keys: Collection[str], under: str = ""
) -> list[Route]:
    """A POST route for each handler, by its name."""
    return [route(f"{under}/{handle.__name__}", "POST", handle, keys) for handle in handlers]


def pages(names: Mapping[str, str]) -> list[Route]:
    """Routes for some pages, by their paths, and for all scripts and styles."""
    folder = files("treemt.web") / "static"
    parts = {f"/{x.name}": x.name for x in folder.iterdir() if x.name.endswith((".js", ".css"))}
    found = {path: (folder / name).read_bytes() for path, name in (parts | dict(names)).items()}
    found["/style.css"] = shared_style().encode() + found["/style.css"]
    return [
        _static(path, data, _TYPES.get(path.rpartition(".")[2], "text/html"))
        for path, data in found.items()
    ]


def _static(path: str, content: bytes, kind: str) -> Route:
    async def send(_: Given) -> Response:
        return Response(content, media_type=kind)

    return route(path, "GET", send)


async def uploaded(given: Given) -> Source:
    if not isinstance(file := given.values.get("file"), UploadFile):
        raise Refusal(400, "Invalid request: missing file parameter")
    if not (name := PureWindowsPath(file.filename or "").name[-200:]):
        raise Refusal(400, "Invalid request: empty file")
    return Source(await file.read(), name, given.text("encoding", "") or None)


def limited(text: Any, limit: int) -> Any:
    if len(text) > limit:
        raise Refusal(400, f"Invalid request: request ({len(text)}) exceeds text limit ({limit})")
    return text


def application(routes: list[Route]) -> Starlette:
    async def refuse(_: Request, error: Any) -> Response:
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)

    return Starlette(routes=routes, exception_handlers={HTTPException: refuse})


def _error(status: int, message: str) -> Response:
    headers = {"retry-after": "1"} if status == 429 else None
    return JSONResponse({"error": message.encode(errors="replace").decode()}, status, headers)


async def _values(request: Request) -> dict[str, Any]:
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    kind = kind if request.method == "POST" else ""
    found: Any = {}
    try:
        if kind == "multipart/form-data":
            found = dict(await request.form(max_files=1, max_fields=20))
        elif kind == "application/x-www-form-urlencoded":
            text = (await request.body()).decode()
            found = dict(parse_qsl(text, errors="strict", max_num_fields=100))
        elif kind == "application/json" or kind.endswith("+json"):
            found = json.loads(await request.body())
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise Refusal(
            400, "Invalid JSON format" if "json" in kind else "Invalid form, or not UTF-8"
        )
    return {**request.query_params, **found}


def _check_key(given: Given, keys: Collection[str]) -> None:
    if not keys:
        return
    bearer = given.request.headers.get("authorization", "").removeprefix("Bearer ")
    if not (key := given.text("api_key", bearer)):
        raise Refusal(400, "Please contact the server operator to get an API key")
    if not sum(compare_digest(key.encode(), known.encode()) for known in keys):
        raise Refusal(403, "Invalid API key")


@contextmanager
def naming_parameters() -> Iterator[None]:
    """Rewords an error in an uploaded file for a client, which has parameters and no flags."""
    try:
        yield
    except InputError as error:
        raise Refusal(400, str(error).replace("--encoding", "the parameter encoding")) from None
