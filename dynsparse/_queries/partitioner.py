"""One run of Mt-KaHyPar, in a process of its own.

Mt-KaHyPar holds the GIL until it is done, keeps its seed and its threads in global state, and
checks little of its input. In the caller's process it would stop every other thread, and could be
neither interrupted nor survived. So this file is also the script that runs it, and imports only
the standard library, to start quickly.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
from array import array
from itertools import pairwise
from typing import NamedTuple

_LARGE_K = 1024  # Parts from which Mt-KaHyPar's manual advises the preset of that name.
_PR_SET_PDEATHSIG = 1


class Job(NamedTuple):
    """Net e holds `pins[starts[e]:starts[e + 1]]`. The three arrays are of 32-bit integers."""

    vertices: int
    starts: bytes
    pins: bytes
    weights: bytes
    parts: int
    largest: int  # The most vertices in a part.
    seed: int
    threads: int


def run(job: Job, library: str, seconds: float | None) -> bytes:
    """Each vertex's part, in 32 bits, by the `mtkahypar` in the file `library`.

    Raises `subprocess.CalledProcessError` or `subprocess.TimeoutExpired`.
    """
    return subprocess.run(
        [sys.executable, "-P", __file__, os.path.dirname(library)],
        input=pickle.dumps(tuple(job)),
        capture_output=True,
        timeout=seconds,
        check=True,
    ).stdout


def _solve(job: Job) -> list[int]:
    import mtkahypar

    library = mtkahypar.initialize(job.threads, False)
    mtkahypar.set_seed(job.seed)
    presets = mtkahypar.PresetType
    context = library.context_from_preset(
        presets.LARGE_K if job.parts >= _LARGE_K else presets.DEFAULT
    )
    # It rounds its limit down, so half a vertex more gives exactly ours.
    imbalance = (job.largest + 0.5) / -(-job.vertices // job.parts) - 1
    context.set_partitioning_parameters(job.parts, imbalance, mtkahypar.Objective.CUT)
    context.logging = False
    pins, weights = array("i", job.pins), array("i", job.weights)
    nets = [pins[start:end] for start, end in pairwise(array("i", job.starts))]
    hypergraph = library.create_hypergraph(
        context, job.vertices, len(nets), nets, [1] * job.vertices, weights
    )
    found: list[int] = hypergraph.partition(context).get_partition()
    return found


def _main() -> None:
    if sys.platform == "linux":  # End with the caller, even if that is killed.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    sys.path.append(sys.argv[1])
    with os.fdopen(os.dup(1), "wb") as result:
        os.dup2(2, 1)  # Mt-KaHyPar prints its warnings on standard output.
        result.write(array("i", _solve(Job(*pickle.load(sys.stdin.buffer)))))


if __name__ == "__main__":
    _main()
