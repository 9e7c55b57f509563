"""If-Match and If-None-Match, as section 13 of RFC 9110 has them.

No reply has a Last-Modified, so the preconditions on dates do not apply.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from fastapi import Request
from starlette.datastructures import Headers

from .._hosting.hosted import HostedHypergraph
from .._problems import Kind, Problem
from .._storage.store import Store

_TAG = re.compile(r'(?:W/)?"[^"]*"')


class Conditions(NamedTuple):
    """The tags of each header, or None where it is absent.

    A method's `tag` is the target's ETag: "" if it has none, and None if it does not exist.
    """

    match: list[str] | None
    none_match: list[str] | None

    @classmethod
    def of(cls, headers: Headers) -> "Conditions":
        """The conditions of a request."""
        return cls(*(_tags_in(headers.getlist(name)) for name in ("if-match", "if-none-match")))

    @property
    def given(self) -> bool:
        """Whether the request has either header."""
        return self != (None, None)

    def failed(self, tag: str | None) -> str | None:
        """The first header whose condition is false. If-Match compares strongly."""
        if self.match is not None and not (
            tag is not None and ("*" in self.match or (tag in self.match and tag[0] == '"'))
        ):
            return "If-Match"
        opaque = {given.removeprefix("W/") for given in self.none_match or ()}
        if tag is not None and opaque & {"*", tag.removeprefix("W/")}:
            return "If-None-Match"
        return None

    def check(self, tag: str | None) -> None:
        """Refuse with 412, unless both conditions hold."""
        if header := self.failed(tag):
            state = {None: "does not exist", "": "has no ETag"}.get(tag, f"has the ETag {tag}")
            raise Problem(Kind.PRECONDITION_FAILED, f"{header} fails: the target {state}", header)


def precondition_of(request: Request, hosted: HostedHypergraph) -> Callable[[Store], None] | None:
    """What a write's transaction must check, if the request has conditions."""
    conditions = Conditions.of(request.headers)
    if not conditions.given:
        return None
    return lambda store: conditions.check(hosted.etag(store.header.version))


def _tags_in(lines: list[str]) -> list[str] | None:
    if not lines:
        return None
    return ["*"] if any(line.strip() == "*" for line in lines) else _TAG.findall(",".join(lines))
