"""Starting and stopping `dynsparse serve`."""

import socket
import subprocess
import sys

import httpx
import pytest

from dynsparse._cli import main
from dynsparse_client._local import LocalServer


@pytest.fixture
def serve(monkeypatch, capsys):
    """The one line with which the command fails. Binding is replaced, so nothing ever listens."""

    def bind(address, **options):
        raise OSError(f"would bind {address[0]}")

    def serve(*flags, **env):
        monkeypatch.setattr(socket, "create_server", bind)
        for name in ("DYNSPARSE_TOKEN", "DYNSPARSE_READ_TOKEN"):
            monkeypatch.delenv(name, raising=False)
        for name, value in env.items():
            monkeypatch.setenv(name, value)
        assert main(["serve", "--memory", *map(str, flags)]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return serve


def test_listening_beyond_loopback_needs_a_token_or_the_flag(serve):
    assert "would bind 127.0.0.1" in serve()
    assert "no token is set" in serve("--host", "0.0.0.0")
    assert "would bind 0.0.0.0" in serve("--host", "0.0.0.0", "--allow-unauthenticated")
    assert "would bind 0.0.0.0" in serve("--host", "0.0.0.0", DYNSPARSE_TOKEN="secret")


def test_a_token_that_is_set_wrongly_does_not_leave_the_server_open(serve, tmp_path):
    file = tmp_path / "tokens"
    assert "DYNSPARSE_TOKEN" in serve(DYNSPARSE_TOKEN="")
    assert "both" in serve(DYNSPARSE_TOKEN="same", DYNSPARSE_READ_TOKEN="same")
    assert "No such file" in serve("--token-file", file)
    file.write_text("# none yet\n")
    assert "holds no token" in serve("--token-file", file)
    file.write_text("read a\nhunter2\n")
    line = serve("--token-file", file)
    assert "line 2" in line
    assert "hunter2" not in line


def test_a_certificate_that_cannot_be_used_is_named(serve, tmp_path):
    (file := tmp_path / "cert.pem").write_text("not a certificate")
    assert "needs --tls-cert" in serve("--tls-key", file)
    assert "key.pem: No such file" in serve("--tls-cert", file, "--tls-key", tmp_path / "key.pem")
    assert "in PEM form" in serve("--tls-cert", file)


@pytest.mark.parametrize(
    "flags", ["--root-path /v1", "--root-path /a/..", "--root-path /a?b", "--read-timeout nan"]
)
def test_a_bad_value_names_its_flag(capsys, flags):
    with pytest.raises(SystemExit):
        main(["serve", "--memory", "--port", "0", *flags.split()])
    assert f"argument {flags.split()[0]}" in capsys.readouterr().err


def test_a_port_in_use_is_one_line(server, capsys):
    assert main(["serve", "--memory", "--port", str(httpx.URL(server.url).port)]) == 1
    assert "already in use" in capsys.readouterr().err


def test_it_is_not_ready_while_loading_and_stops_with_its_parent(refused):
    server = LocalServer("--memory", "--quiet")
    server.start()
    try:
        for path in ("/healthz", "/v1/hypergraphs"):
            response = httpx.get(server.url + path, trust_env=False, timeout=60)
            refused(response, 503, "unavailable", reason="the server is loading")
            assert response.headers["retry-after"] == "1"
        server.process.stdin.close()
        assert server.process.wait(60) == 0
    finally:
        server.process.kill()


def test_the_commands_are_registered_without_loading_anything_heavy():
    code = (
        "import sys, dynsparse_server._commands, dynsparse_client._commands\n"
        "print(*{'fastapi', 'httpx', 'numba', 'numpy', 'pydantic_core'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == []
