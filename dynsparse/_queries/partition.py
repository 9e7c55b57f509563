"""Balanced partitions of the vertices, found by Mt-KaHyPar."""

import math
import subprocess
import time
from typing import NamedTuple

import numpy as np

from .._arcs import brief, check_integer, check_number, check_seed, check_weight
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.jit import Array
from .._core.packed import PackedArcs
from .._core.threads import thread_count
from .._core.vertices import Vertices
from .._errors import DynsparseError, InvalidInputError
from .._optional import require
from .._results import Partition
from . import DEFAULT_IMBALANCE, partitioner

# Mt-KaHyPar adds weights in 32 bits, at worst once for each pin. They are scaled to this total,
# and raising the lightest to 1 adds at most as much again.
_TOTAL = 2**29
# The search is repeated in a finer unit while rounding may hide this share of the cut, the unit
# can shrink by this factor, and there have been fewer runs than this.
_ROUNDING_SHARE = 0.01
_FINER = 16
_MOST_RUNS = 8
_LONGEST_WAIT = 1e6  # Seconds. The system's timers overflow at about twice this.


class _Nets(NamedTuple):
    """Net e holds `pins[starts[e]:starts[e + 1]]`: two or more vertices, each once."""

    starts: Array
    pins: Array
    weights: Array


def partition(
    hypergraph: Hypergraph,
    parts: int,
    *,
    imbalance: float = DEFAULT_IMBALANCE,
    seed: int | None = None,
    sparsifier: Hypergraph | None = None,
    max_seconds: float | None = None,
) -> Partition:
    """Divide the vertices into parts of about equal size, so that little weight spans parts.

    An arc counts as one net of all its vertices, whatever its direction. The search is
    Mt-KaHyPar's, a heuristic, and its cuts vary by some percent from seed to seed. Its time grows
    with the size of the hypergraph and with `parts`. It runs in a child process, so other threads
    go on meanwhile, and may call this too.

    Args:
        hypergraph: The hypergraph to divide.
        parts: How many parts to make. None is left empty.
        imbalance: No part has more than (1 + imbalance) · ⌈vertices / parts⌉ vertices.
        seed: Makes the result repeatable, by searching on one thread.
        sparsifier: A sparsifier of `hypergraph` to search in its place, which is quicker. The
            result still has every vertex of `hypergraph`, and the cut is measured there.
        max_seconds: Give up after this long. By default there is no limit.

    Raises:
        InvalidInputError: An argument is out of range, there are more parts than vertices, or
            `max_seconds` has passed.
        MissingDependencyError: `mtkahypar`, of the extra `partition`, is not installed.
        DynsparseError: Mt-KaHyPar failed, as it does when memory runs out.

    >>> h = Hypergraph([(["a"], ["b"], 5.0), (["b"], ["c"], 1.0), (["c"], ["d"], 5.0)])
    >>> found = partition(h, 2, seed=1)
    >>> found.parts, found.cut
    ({'a': 0, 'b': 0, 'c': 1, 'd': 1}, 1.0)
    """
    graph, labels = check_hypergraph(hypergraph, "hypergraph")._dense
    parts, imbalance = check_request(parts, imbalance, len(labels))
    seed = check_seed(seed)
    if max_seconds is not None:
        max_seconds = check_weight(max_seconds, "max_seconds")
    searched = graph if sparsifier is None else _renumbered(sparsifier, Vertices(labels))
    largest = math.floor(min((1 + imbalance) * -(-len(labels) // parts), len(labels) - parts + 1))

    nets = _nets_of(searched, len(labels))
    if parts in (1, len(labels)) or not len(nets.weights):
        found = np.arange(len(labels)) % parts
    else:
        found = _search(nets, len(labels), parts, largest, seed, max_seconds)
    _, first, found = np.unique(found, return_index=True, return_inverse=True)
    found = np.argsort(np.argsort(first))[found]  # Parts are numbered as they first appear.
    cut = graph.weights[_spanning(graph.bounds[::2], graph.members, found)].sum()
    return Partition(dict(zip(labels, found.tolist(), strict=True)), float(cut))


def check_request(parts: object, imbalance: object, vertices: int | None) -> tuple[int, float]:
    """Return `parts` and `imbalance`, if they can be met. Call it before long work, too."""
    count, slack = check_integer(parts, "parts", 1), check_number(imbalance, "imbalance")
    if slack < 0:
        raise InvalidInputError(f"imbalance must be 0 or more, not {brief(imbalance)}", "imbalance")
    if vertices is not None and count > vertices:
        raise InvalidInputError(
            f"parts must be at most the number of vertices, {vertices:,}, not {count:,}", "parts"
        )
    _library()
    return count, slack


def _library() -> str:
    return str(require("mtkahypar", "partitioning").__file__)


def _renumbered(sparsifier: Hypergraph, numbers: Vertices) -> PackedArcs:
    graph, labels = check_hypergraph(sparsifier, "sparsifier")._dense
    found = np.array([numbers.find(label) for label in labels], np.int32)
    if (found < 0).any():
        stranger = brief(labels[found.argmin()])
        raise InvalidInputError(
            f"the sparsifier has a vertex, {stranger}, that the hypergraph lacks", "sparsifier"
        )
    return graph._replace(members=found[graph.members])


def _nets_of(graph: PackedArcs, vertices: int) -> _Nets:
    arcs = np.repeat(np.arange(len(graph.weights)), np.diff(graph.bounds[::2]))
    keys = np.sort(arcs * vertices + graph.members)
    arcs, pins = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(vertices, 1))
    if len(pins) > _TOTAL:
        raise InvalidInputError(
            f"Mt-KaHyPar can take {_TOTAL:,} pins, and these arcs have {len(pins):,}; sparsify them"
        )
    sizes = np.bincount(arcs, minlength=len(graph.weights))
    wide = sizes > 1
    return _Nets(np.append(0, np.cumsum(sizes[wide])), pins[wide[arcs]], graph.weights[wide])


def _spanning(starts: Array, pins: Array, found: Array) -> Array:
    """Whether each net has vertices in two parts or more."""
    lowest, highest = (end.reduceat(found[pins], starts[:-1]) for end in (np.minimum, np.maximum))
    return np.asarray(lowest < highest)


def _search(
    nets: _Nets, vertices: int, parts: int, largest: int, seed: int | None, seconds: float | None
) -> Array:
    """The best partition of one run, or of a few if heavy nets leave the others too few bits.

    No better partition cuts a net that outweighs a cut already found. So lowering such nets to
    twice that cut keeps the optimum, and allows a finer unit.
    """
    rng, sizes = np.random.default_rng(seed), np.diff(nets.starts)
    threads = thread_count() if seed is None else 1
    deadline = time.monotonic() + (seconds or math.inf)
    starts, pins = (column.astype(np.int32).tobytes() for column in (nets.starts, nets.pins))
    best, least, unit = np.empty(0), math.inf, math.inf
    for _ in range(_MOST_RUNS):
        heaviest = min(float(nets.weights.max()), 2 * least)
        shares = np.minimum(nets.weights, heaviest) / heaviest
        scale = _TOTAL / float((shares * sizes).sum())
        if heaviest / scale * _FINER > unit:
            break
        unit = heaviest / scale
        weights = np.maximum(np.rint(shares * scale), 1).astype(np.int32).tobytes()
        job = partitioner.Job(
            vertices, starts, pins, weights, parts, largest, int(rng.integers(2**31)), threads
        )
        found = _none_empty(_run(job, deadline, seconds), parts, nets)
        spanning = _spanning(nets.starts, nets.pins, found)
        if (cut := float(nets.weights[spanning].sum())) < least:
            best, least = found, cut
        if unit * np.count_nonzero(spanning) <= _ROUNDING_SHARE * cut:
            break
    return best


def _run(job: partitioner.Job, deadline: float, seconds: float | None) -> Array:
    left = deadline - time.monotonic()
    try:
        found = partitioner.run(job, _library(), left if left < _LONGEST_WAIT else None)
    except subprocess.TimeoutExpired:
        raise InvalidInputError(
            f"no partition was found within the limit of {seconds:g} s;"
            " ask for fewer parts, or use a smaller sparsifier",
            "max_seconds",
        ) from None
    except subprocess.CalledProcessError as error:
        said = error.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = said or "it gave no reason; memory may have run out"
        raise DynsparseError(f"Mt-KaHyPar ended with status {error.returncode}: {cause}") from None
    return np.frombuffer(found, np.int32)


def _none_empty(found: Array, parts: int, nets: _Nets) -> Array:
    """Mt-KaHyPar may leave a part empty. Give each such part a vertex that is cheap to move."""
    empty = np.setdiff1d(np.arange(parts), found)
    whole = np.where(_spanning(nets.starts, nets.pins, found), 0.0, nets.weights)
    costs = np.bincount(nets.pins, np.repeat(whole, np.diff(nets.starts)), len(found))
    dearest_first = np.argsort(-costs, kind="stable")
    _, staying = np.unique(found[dearest_first], return_index=True)
    found = found.copy()
    found[np.delete(dearest_first, staying)[::-1][: len(empty)]] = empty
    return found
