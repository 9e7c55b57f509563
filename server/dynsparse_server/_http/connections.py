"""Connections that stall where no route would notice: in a request's head, or in a reply."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


def protocol_with_timeout(seconds: float) -> type[asyncio.Protocol]:
    """Uvicorn's protocol, which by itself times out only the pause between two requests."""

    class Protocol(HttpToolsProtocol):
        _unsent = 0
        _heard = True

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            self._inspect()

        def connection_lost(self, exc: Exception | None) -> None:
            self._timer.cancel()
            super().connection_lost(exc)

        def data_received(self, data: bytes) -> None:
            self._heard = True
            super().data_received(data)

        def resume_writing(self) -> None:
            self._unsent = 0
            super().resume_writing()

        def _inspect(self) -> None:
            """Close a connection on which nothing has moved since the last time."""
            unsent = self.transport.get_write_buffer_size()
            serving = self.cycle is not None and not self.cycle.response_complete
            waiting = not (serving or unsent or self.timeout_keep_alive_task)
            if (waiting and not self._heard) or 0 < unsent == self._unsent:
                self.transport.abort()
                return
            self._unsent, self._heard = unsent, False
            self._timer: asyncio.TimerHandle = self.loop.call_later(seconds, self._inspect)

    return Protocol
