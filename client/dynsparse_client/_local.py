"""A server in a child process, on loopback, that does not outlive its parent."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Self

import httpx

from ._errors import UnavailableError

_READY_SECONDS = 900  # The first start on a machine compiles the kernels.
_STOP_SECONDS = 30


class LocalServer:
    """`dynsparse serve` with the given flags. Started again, it keeps its port."""

    def __init__(
        self, *flags: object, log: IO[str] | None = None, env: Mapping[str, str] | None = None
    ) -> None:
        self._flags, self._log = list(map(str, flags)), log
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("DYNSPARSE_")}
        self._env = {**inherited, **(env or {})}
        self.url = ""

    def start(self) -> None:
        """Start the process, and return once it listens. It may still be loading."""
        port = str(httpx.URL(self.url).port or 0)
        self.process = self._spawn(["serve", "--stop-with-stdin", "--port", port, *self._flags])
        assert self.process.stdout is not None
        with self.process.stdout as output:
            url = output.readline().strip()
        if not url:
            raise UnavailableError(f"the server did not start (exit status {self.stop()})")
        self.url = url

    def wait_until_ready(self, waiting: Callable[[str], object] = lambda _: None) -> None:
        """Return once `/healthz` says so. Until then, `waiting` is told again and again why not."""
        deadline = time.monotonic() + _READY_SECONDS
        with httpx.Client(trust_env=False, verify=False, timeout=_READY_SECONDS) as http:
            while self.process.poll() is None and time.monotonic() < deadline:
                with suppress(httpx.TransportError):
                    if (health := http.get(f"{self.url}/healthz")).is_success:
                        return
                    waiting(health.json()["reason"])
                time.sleep(0.05)
        raise UnavailableError(f"the server did not get ready (exit status {self.stop()})")

    def stop(self, kill: bool = False) -> int:
        """End the process, with SIGTERM or else SIGKILL; return its exit status."""
        if not kill:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_STOP_SECONDS)
        self.process.kill()
        assert self.process.stdin is not None
        self.process.stdin.close()
        return self.process.wait()

    def _spawn(self, arguments: list[str]) -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [sys.executable, "-m", "dynsparse", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=self._env,
            text=True,
        )

    def __enter__(self) -> Self:
        self.start()
        try:
            self.wait_until_ready()
        except BaseException:
            self.stop(kill=True)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
