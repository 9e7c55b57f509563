"""Turns a request away before any route sees it: wrong host, origin or token, or a bad time."""

from starlette.types import ASGIApp, Receive, Scope, Send

from dynsparse._arcs import brief

from .._access import Access
from .._dashboard import ASSETS
from .._hosting.service import Service
from .._problems import Kind, Problem
from .replies import refusal

# These hold nothing of any hypergraph. Every other path needs a token, if any is set.
PUBLIC_PATHS = frozenset({"/healthz", "/openapi.json", *ASSETS})


class Guard:
    """Leaves the request's right, "read" or "write", in `scope["right"]`."""

    def __init__(self, app: ASGIApp, service: Service, access: Access) -> None:
        self._app, self._service, self._access = app, service, access
        self._in_progress = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            self._check(scope)
        except Problem as problem:
            await refusal(problem)(scope, receive, send)
            return
        self._in_progress += 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._in_progress -= 1

    def _check(self, scope: Scope) -> None:
        headers: dict[bytes, bytes] = dict(scope["headers"])
        host = headers.get(b"host", b"localhost").decode("latin-1")
        if not self._access.allows_host(host):
            reason = f"the server does not answer to the host {brief(host)} (--allow-host)"
            raise Problem(Kind.FORBIDDEN, reason, "Host")
        origin = headers.get(b"origin")
        if origin is not None and origin.decode("latin-1").partition("://")[2] != host.lower():
            raise Problem(Kind.FORBIDDEN, "pages on other origins are not served", "Origin")
        if scope["path"] in PUBLIC_PATHS:
            return
        scope["right"] = self._access.right_of(headers.get(b"authorization", b""))
        if scope["right"] is None:
            reason = "the server needs a valid token, as 'Authorization: Bearer TOKEN'"
            raise Problem(Kind.UNAUTHORIZED, reason, "Authorization")
        if not scope["path"].startswith("/v1/"):
            return
        if self._service.unavailable:
            raise Problem(Kind.UNAVAILABLE, self._service.unavailable)
        if self._in_progress >= self._service.limits.max_requests:
            raise Problem(Kind.BUSY, "too many requests are in progress (--max-requests)")
        # Routes see the decoded path, in which such a name would reach into another hypergraph.
        if b"%2f" in b"".join(scope["raw_path"].split(b"/")[:4]).lower():
            raise Problem(Kind.INVALID_INPUT, "a hypergraph's name cannot hold a '/'", "name")
