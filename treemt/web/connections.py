"""Closes connections that ask for nothing, which would otherwise use up the server's limit."""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

IDLE_SECONDS = 10  # for a request's head to arrive. Between requests it may be twice that


class Connection(H11Protocol):
    """uvicorn times a connection only from the end of a reply to the next byte."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.loop.call_later(IDLE_SECONDS, self._look, None)

    def _look(self, finished: object) -> None:
        """`finished` is the request that had been answered by the last look, if any."""
        if self.cycle is finished:
            self.transport.close()
        elif not self.transport.is_closing():
            finished = self.cycle if self.cycle.response_complete else None
            self.loop.call_later(IDLE_SECONDS, self._look, finished)
