"""One call to the server: the request, its retries, and the reply or the error."""

import logging
import random
import re
import secrets
import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from ipaddress import ip_address
from typing import Any
from urllib.parse import quote

import httpx
from pydantic_core import from_json, to_json

from dynsparse import DuplicateIdError, InvalidInputError, UnknownIdError, __version__
from dynsparse._arcs import brief, check_number, check_weight

from ._errors import (
    ServiceError,
    SettingsConflictError,
    StaleCursorError,
    UnavailableError,
    UnknownHypergraphError,
)
from ._steps import Sleep, Steps, computed

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
# A server that has never answered is more likely a wrong address than a restart.
_FIRST_CONTACT_SECONDS = 5.0
_RETRIED = frozenset({429, 502, 503, 504})
_INLINE_BYTES = 65_536
_HEADER_TEXT = re.compile(r"[!-~]+")
_PROBLEM = "urn:dynsparse:problem:"
_INPUT_ERRORS = {
    "invalid-input": InvalidInputError,
    "key-reused": InvalidInputError,
    "duplicate-id": DuplicateIdError,
    "unknown-id": UnknownIdError,
}
_SERVICE_ERRORS = {
    "unknown-hypergraph": UnknownHypergraphError,
    "settings-conflict": SettingsConflictError,
    "stale-cursor": StaleCursorError,
}

_log = logging.getLogger("dynsparse.client")


class Endpoint:
    """A server's address, and how patiently to call it."""

    def __init__(self, url: str, token: str | None, timeout: float, retry_seconds: float) -> None:
        parsed = _check_url(url)
        self.url = str(parsed.copy_with(userinfo=b"")).rstrip("/")
        self.is_local = _is_loopback(parsed.host)
        self._base = str(parsed).rstrip("/") + "/v1/hypergraphs"
        self._timeout = check_weight(timeout, "timeout")
        self._retry_seconds = check_seconds(retry_seconds, "retry_seconds")
        self._headers = {"User-Agent": f"dynsparse/{__version__}", "Accept-Encoding": "gzip"}
        if token is not None:
            self._headers["Authorization"] = f"Bearer {_check_header(token, 'token')}"
        self._answered = False

    def write(self, path: str, body: bytes | None, key: str | None = None) -> Steps[Any]:
        """POST under an Idempotency-Key, so that a retry applies nothing twice."""
        key = secrets.token_urlsafe(16) if key is None else _check_header(key, "idempotency_key")
        return self.call("POST", path, body, headers={"Idempotency-Key": key})

    def ask(self, path: str, query: Mapping[str, Any], wait: float = 0) -> Steps[Any]:
        """POST a question, which changes nothing."""
        return self.call("POST", path, to_json(query), wait=wait)

    def call(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        wait: float = 0,
    ) -> Steps[Any]:
        """The parsed reply. `wait` is how long the server is asked to take, beyond the timeout."""
        kind = {} if body is None else {"Content-Type": "application/json"}
        timeout = httpx.Timeout(self._timeout, read=self._timeout + wait)
        request = httpx.Request(
            method,
            self._base + path,
            params=params,
            headers={**self._headers, **kind, **(headers or {})},
            content=body,
            extensions={"timeout": timeout.as_dict()},
        )
        response, repeated = yield from self._sent(request)
        if repeated and method == "DELETE" and response.status_code == 404:
            return None  # The try whose reply was lost did it.
        if len(response.content) > _INLINE_BYTES:
            return (yield from computed(lambda: self._parsed(response)))
        return self._parsed(response)

    def _sent(self, request: httpx.Request) -> Steps[tuple[httpx.Response, bool]]:
        """The final reply, and whether an earlier try may have reached the server unanswered."""
        pause, repeated, failing_since = _FIRST_PAUSE, False, None
        while True:
            least, status = 0.0, None
            try:
                response: httpx.Response = yield request
            except httpx.RequestError as error:
                repeated |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                cause = f"no answer from {self.url}: {str(error) or type(error).__name__}"
            else:
                self._answered, status = True, response.status_code
                if status not in _RETRIED:
                    return response, repeated
                repeated |= status in (502, 504)
                least = _retry_after(response)
                cause = _problem_in(response).get("detail", f"{self.url} answered {status}")
            failing_since = failing_since or time.monotonic()
            patience = self._retry_seconds
            if not self._answered:
                patience = min(patience, _FIRST_CONTACT_SECONDS)
            left = failing_since + patience - time.monotonic()
            if left <= least:
                raise UnavailableError(cause, status)
            _log.info("%s; trying again", cause)
            yield Sleep(min(least + random.uniform(pause / 2, pause), left))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _parsed(self, response: httpx.Response) -> Any:
        status = response.status_code
        if response.is_success and (content := _object_in(response)):
            return content
        problem = _problem_in(response)
        if not problem:
            message = f"{self.url} answered {status} {response.reason_phrase}"
            raise ServiceError(f"{message}, not as a dynsparse server does", status)
        kind = problem["type"].removeprefix(_PROBLEM)
        if kind in _INPUT_ERRORS:
            raise _INPUT_ERRORS[kind](problem["reason"], problem["field"], problem["index"])
        raise _SERVICE_ERRORS.get(kind, ServiceError)(problem["detail"], status)


def segment(text: str) -> str:
    """Text as one segment of a path. Bare dots would be taken for a step up."""
    return "/" + quote(text, safe="").replace(".", "%2E")


def check_seconds(value: object, field: str) -> float:
    """Return a duration, which may be 0."""
    seconds = check_number(value, field)
    if seconds < 0:
        raise InvalidInputError(f"{field} must not be negative, not {brief(value)}", field)
    return seconds


def _check_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        plain = not (parsed.query or parsed.fragment) and 0 <= (parsed.port or 0) < 65536
        if parsed.scheme in ("http", "https") and parsed.host and plain:
            return parsed
    except (httpx.InvalidURL, TypeError, UnicodeError):
        pass
    raise InvalidInputError(f"url must be like http://127.0.0.1:8000, not {brief(url)}", "url")


def _check_header(value: object, field: str) -> str:
    if not (isinstance(value, str) and _HEADER_TEXT.fullmatch(value)):
        raise InvalidInputError(f"{field} must be printable ASCII with no spaces", field)
    return value


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _object_in(response: httpx.Response) -> dict[str, Any]:
    try:
        content = from_json(response.content)
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _problem_in(response: httpx.Response) -> dict[str, Any]:
    content = _object_in(response)
    return content if str(content.get("type")).startswith(_PROBLEM) else {}


def _retry_after(response: httpx.Response) -> float:
    value = response.headers.get("Retry-After", "0")
    try:
        if value.isdecimal():
            return float(value)
        return max(parsedate_to_datetime(value).timestamp() - time.time(), 0)
    except ValueError:
        return 0
