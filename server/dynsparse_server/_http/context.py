"""The parameters that routes share: the service, a hypergraph by name, and the key of a write."""

import hashlib
from typing import Annotated

from fastapi import Depends, Header, Path, Request

from .._hosting.hosted import HostedHypergraph
from .._hosting.service import Service
from .._hosting.transaction import Idempotency
from .._problems import Kind, Problem
from .conditions import Conditions

PREFIX = "/v1/hypergraphs"

Name = Annotated[
    str,
    Path(
        description="The hypergraph's name: printable text with no `/`, and not `.` or `..`.",
        max_length=128,
        examples=["flights"],
    ),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="Any text that is new for each write. A retry with the same key and request"
        " gets the first reply again and applies nothing.",
        min_length=1,
        max_length=255,
    ),
]


def service_of(request: Request) -> Service:
    """The service that a request came to."""
    service: Service = request.app.state.service
    return service


def check_may_write(request: Request) -> None:
    """Refuse a request whose token only reads."""
    if request.scope["right"] != "write":
        raise Problem(Kind.FORBIDDEN, "this token can only read", "Authorization")


async def _readable(request: Request, name: Name) -> HostedHypergraph:
    hosted = service_of(request).find(name)
    hosted.check_available()
    return hosted


async def _queryable(request: Request, name: Name) -> HostedHypergraph:
    hosted = await _readable(request, name)
    Conditions.of(request.headers).check(hosted.etag(hosted.version))
    return hosted


async def _writable(request: Request, name: Name) -> HostedHypergraph:
    check_may_write(request)
    return await _readable(request, name)


Readable = Annotated[HostedHypergraph, Depends(_readable)]
Queryable = Annotated[HostedHypergraph, Depends(_queryable)]
Writable = Annotated[HostedHypergraph, Depends(_writable)]


def fingerprint(request: Request, body: bytes = b"") -> "hashlib._Hash":
    """A running hash of what a request asks for. Receipts on disk hold its digest."""
    digest = hashlib.sha256(f"{request.method} {request.scope['path']!a}\n".encode())
    digest.update(body)
    return digest


def idempotency_of(request: Request, key: str | None, body: bytes = b"") -> Idempotency | None:
    """The key of a request that is one transaction, with its hash."""
    return None if key is None else Idempotency(key, fingerprint(request, body).digest())
