"""Who may reach the server: the address it listens on, TLS, its host names and its tokens."""

import hmac
import os
import re
import socket
import ssl
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Literal

from ._problems import SetupError

Right = Literal["read", "write"]

_VARIABLES: dict[str, Right] = {"DYNSPARSE_READ_TOKEN": "read", "DYNSPARSE_TOKEN": "write"}
_TOKEN = re.compile(r"[!-~]+")
_PORTS = {"http": "80", "https": "443"}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::([0-9]*))?")


@dataclass(frozen=True)
class Access:
    """The tokens with their rights, and the host names that requests may carry."""

    tokens: dict[bytes, Right] = field(repr=False)
    hosts: frozenset[str]

    @classmethod
    def configured(cls, token_file: Path | None, hosts: Iterable[str]) -> "Access":
        """Read the tokens of the environment and of a file."""
        given = [
            (name, right, os.environ[name])
            for name, right in _VARIABLES.items()
            if name in os.environ
        ]
        tokens: dict[bytes, Right] = {}
        for place, right, token in [*given, *(_tokens_in(token_file) if token_file else ())]:
            if not _TOKEN.fullmatch(token):
                raise SetupError(f"{place}: a token is printable ASCII, not empty, with no spaces")
            if tokens.setdefault(token.encode(), right) != right:
                raise SetupError(f"{place}: the same token is given both to read and to write")
        names = {"localhost"}
        for host in hosts:
            if (name := _host_name(host)) is None:
                raise SetupError(f"--allow-host takes a host name, not {host!r}")
            names.add(name)
        return cls(tokens, frozenset(names))

    @property
    def needs_token(self) -> bool:
        """Whether any token is set."""
        return bool(self.tokens)

    def right_of(self, authorization: bytes) -> Right | None:
        """What a request with this Authorization header may do."""
        if not self.tokens:
            return "write"
        scheme, _, offered = authorization.partition(b" ")
        if scheme.lower() == b"bearer":
            for token, right in self.tokens.items():
                if hmac.compare_digest(token, offered.strip()):
                    return right
        return None

    def allows_host(self, host: str) -> bool:
        """Whether a Host header is ours. A page that rebinds its DNS name sends that name."""
        name = _host_name(host)
        if name is None or name in self.hosts:
            return name is not None
        try:
            ip_address(name)
        except ValueError:
            return False
        return True

    def allows_origin(self, origin: str, host: str, vouched_for: bool) -> bool:
        """Whether an Origin header is that of our own pages, at an allowed Host.

        A proxy may drop the port from Host, or put the server's address there. The name must then
        do, if the request is `vouched_for`: no page on another port can have sent it unasked.
        """
        authority = origin.lower().partition("://")[2]
        theirs, ours = _HOST.fullmatch(authority), _HOST.fullmatch(host.lower())
        if theirs is None or ours is None:
            return False
        name, port = _host_name(authority), theirs[3] or _PORTS.get(origin.partition(":")[0])
        if name == _host_name(host):
            return authority == ours[0] or port == ours[3] or (vouched_for and not ours[3])
        return vouched_for and name != "localhost" and name in self.hosts


@dataclass(frozen=True)
class Site:
    """How the server appears from outside: under which path, and with which certificate."""

    root_path: str
    certificate: Path | None
    key: Path | None

    @classmethod
    def configured(cls, root_path: str, certificate: Path | None, key: Path | None) -> "Site":
        """Check that the certificate and the key can be used."""
        if certificate is None and key is not None:
            raise SetupError("--tls-key needs --tls-cert")
        if certificate is not None:
            _check_certificate(certificate, key or certificate)
        return cls(root_path, certificate, key)

    def url(self, host: str, port: int) -> str:
        """The server's own address."""
        scheme = "http" if self.certificate is None else "https"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}{self.root_path}"


def _check_certificate(certificate: Path, key: Path) -> None:
    def password() -> str:
        raise SetupError(f"{key} is encrypted; --tls-key takes a key with no passphrase")

    for file in (certificate, key):
        file.open("rb").close()  # OpenSSL would not say which of them it cannot open.
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password)
    except ssl.SSLError as error:
        cause = f" ({error.reason.lower().replace('_', ' ')})" if error.reason else ""
        raise SetupError(
            f"--tls-cert {certificate} and --tls-key {key} must be a certificate and its key,"
            f" in PEM form{cause}"
        ) from None


def _host_name(host: str) -> str | None:
    match = _HOST.fullmatch(host.lower())
    return match and (match[1] or match[2])


def _tokens_in(path: Path) -> Iterator[tuple[str, Right, str]]:
    found = False
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        words, place = line.split(), f"{path}, line {number}"
        if not words or words[0].startswith("#"):
            continue
        if len(words) != 2 or words[0] not in ("read", "write"):
            raise SetupError(f"{place}: expected 'read TOKEN' or 'write TOKEN'")
        found = True
        yield place, "read" if words[0] == "read" else "write", words[1]
    if not found:
        raise SetupError(f"{path} holds no token")


def listen(host: str, port: int, beyond_loopback: bool) -> socket.socket:
    """Open the listening socket. An address beyond loopback is refused before it is bound."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise SetupError(f"cannot find the host {host!r}: {error}") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not (beyond_loopback or ip_address(address[0]).is_loopback):
        raise SetupError(
            f"{host} can be reached from other machines and no token is set;"
            " set DYNSPARSE_TOKEN, or pass --token-file or --allow-unauthenticated"
        )
    try:
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise SetupError(f"cannot listen on {host}, port {port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener
