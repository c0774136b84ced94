"""Runs an application on uvicorn, until it is told to stop."""

import logging
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Collection
from dataclasses import dataclass

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.extras import require
from treemt.data.formats.lines import read_lines
from treemt.web.guards import App, Guard, is_loopback

MOST_BYTES, CONNECTIONS = 20 << 20, 500
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Access:
    """The server's socket, its API keys, and the foreign origins that it lets in."""

    listener: socket.socket
    keys: Collection[str]
    origins: Collection[str]

    @property
    def is_local(self) -> bool:
        return is_loopback(self.listener.getsockname()[0])


def open_access(
    host: str, port: int, key_file: str | None, is_public: bool, origins: Collection[str]
) -> Access:
    """Checks who may connect, and binds the port, so that a fault shows before any model is
    loaded."""
    for module in "uvicorn", "starlette", "python_multipart":
        require(module, "serve")
    lines = map(str.strip, read_lines(key_file) if key_file else ())
    keys = [line for line in lines if line and not line.startswith("#")]
    if key_file and not keys:
        raise InputError(key_file, None, "it has no key. Write one on each line.")
    if not (keys or is_public or is_loopback(host)):
        raise TreemtError(
            f"On {host}, anyone who can reach this machine could use the server. Give"
            " --api-key-file, or --public if that is what you want."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=CONNECTIONS)
    except OSError as error:
        remedy = "Choose another --host or --port."
        raise TreemtError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. {remedy}"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return Access(listener, keys, [origin.rstrip("/") for origin in origins])


def run_server(
    app: App, access: Access, seconds: float, page: str = "", shows: bool = False
) -> None:
    """Serves until it is stopped. After SIGTERM, requests that have begun get `seconds` to end.
    `page` is the path to tell the user of. If it `shows` that, a browser is started."""
    import uvicorn

    from treemt.web.connections import Connection

    guarded = Guard(app, access.is_local, access.origins, MOST_BYTES)
    config = uvicorn.Config(
        guarded,
        http=Connection,
        interface="asgi3",
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="critical",  # an address or a traceback may hold a user's text
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=CONNECTIONS,
        timeout_graceful_shutdown=int(seconds) + 1,
    )
    host, port = access.listener.getsockname()[:2]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn passes it on when it is done
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}/{page}"
    log.info(f"listening on {address}")
    if shows:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    uvicorn.Server(config).run([access.listener])
