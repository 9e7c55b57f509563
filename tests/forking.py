"""A server that is forked from one warm process, which spares each start seconds of imports."""

import multiprocessing
import os
import subprocess
import sys

from dynsparse._cli import main
from dynsparse_client._local import LocalServer

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["pytest", "tests.preloaded"])


class ForkedServer(LocalServer):
    """Its `env` comes too late for what an interpreter reads as it starts, such as PYTHONPATH."""

    def _spawn(self, arguments):
        return _Child(arguments, self._env, self._log and self._log.name)


class _Child:
    """What `LocalServer` needs of a `subprocess.Popen`."""

    def __init__(self, arguments, env, log):
        (stdin, self.stdin), (output, stdout) = _CONTEXT.Pipe(False), _CONTEXT.Pipe(False)
        with stdin, output, stdout:
            given = arguments, env, log, stdin, stdout
            self._process = process = _CONTEXT.Process(target=_run, args=given, daemon=True)
            process.start()
            self.stdout = os.fdopen(os.dup(output.fileno()))
        self.pid, self.terminate, self.kill = process.pid, process.terminate, process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("dynsparse serve", timeout)
        return self.poll()


def _run(arguments, env, log, stdin, stdout):
    os.environ.clear()
    os.environ.update(env)
    os.dup2(stdin.fileno(), 0)
    os.dup2(stdout.fileno(), 1)
    if log:
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), 2)
    sys.exit(main(arguments))
