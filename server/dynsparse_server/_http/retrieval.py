"""What RFC 9110 asks of every GET: HEAD, conditions, content codings and Vary."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .._problems import Problem
from .conditions import Conditions
from .replies import refusal

_KEPT_IN_304 = ("cache-control", "etag", "vary")
_REFUSED = re.compile(r"q=0(\.0*)?")


class Retrieval:
    """Compresses large replies, and judges a GET's conditions by the ETag of its reply."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = GZipMiddleware(app, minimum_size=16_384, compresslevel=1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = MutableHeaders(scope=scope)
        headers["accept-encoding"] = "gzip" if _accepts_gzip(headers) else "identity"
        if scope["method"] not in ("GET", "HEAD"):
            return await self._app(scope, receive, send)
        conditions, replaced = Conditions.of(headers), False

        async def judged(message: Message) -> None:
            nonlocal replaced
            if message["type"] == "http.response.start" and message["status"] == 200:
                instead = _in_place_of(MutableHeaders(scope=message), conditions)
                if replaced := instead is not None:
                    await instead(scope, receive, send)
            if not replaced:
                await send(message)

        as_get = {**scope, "method": "GET"}  # Uvicorn leaves out the body of a reply to HEAD.
        try:
            await self._app(as_get, receive, judged)
        finally:
            scope["route"] = as_get.get("route")


def _in_place_of(reply: MutableHeaders, conditions: Conditions) -> Response | None:
    """Complete the headers of a successful reply, and return the 304 or 412 that replaces it."""
    reply["vary"] = "Accept-Encoding"
    if "content-encoding" in reply and reply.get("etag", "").startswith('"'):
        reply["etag"] = "W/" + reply["etag"]  # A strong tag stands for one coding alone.
    if conditions.failed(tag := reply.get("etag", "")) == "If-None-Match":
        return Response(None, 304, {name: reply[name] for name in _KEPT_IN_304 if name in reply})
    try:
        conditions.check(tag)
    except Problem as problem:
        return refusal(problem)
    return None


def _accepts_gzip(headers: Headers) -> bool:
    """Starlette looks only for the word, and would take `gzip;q=0` for a wish."""
    entries = "".join(",".join(headers.getlist("accept-encoding")).lower().split()).split(",")
    weights = dict(entry.partition(";")[::2] for entry in entries)
    weight = weights.get("gzip", weights.get("x-gzip"))
    return weight is not None and not _REFUSED.fullmatch(weight)
