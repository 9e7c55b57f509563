"""Serving under a path of a reverse proxy, which may or may not strip that path."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class Mount:
    """Takes the root path off each request that has it, so that no other layer knows of it."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root = app, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] == self._root:  # The dashboard's links are relative to a final slash.
            return await RedirectResponse(f"{self._root}/", 308)(scope, receive, send)
        if scope["raw_path"].startswith(f"{self._root}/".encode()):
            for key in ("path", "raw_path"):
                scope[key] = scope[key][len(self._root) :]
        await self._app(scope, receive, send)
