"""Every tuned constant of the engine, with its reason. `benchmarks/calibrate.py` checks them."""

import math
from dataclasses import dataclass

# λ = PAIR_TERM / ε + CUT_TERM / ε². Balanced halving leaves a pair off by about 1/λ, which matters
# most at large ε. Cuts through several pairs are not balanced, and their error falls only as 1/√λ.
# The figures put the worst cut that we could find at about 0.7 ε.
PAIR_TERM = 0.5
CUT_TERM = 0.1875
# The paper's coins are off by about 1/√λ on every pair.
COIN_TERM = 4.0
# A pair is repaired once its own error passes this share of ε. The rest is left for the cuts
# that cross several pairs, which nothing watches.
PAIR_SHARE_OF_EPSILON = 0.45
# A weight class makes up for the drift of heavier arcs with at most this many of its own.
# Otherwise all light arcs would fall to one side, and deleting the heavy ones would expose that.
CARRIED_ARCS = 2.0

# A bucket is rebuilt when this share of its arcs has been deleted or repaired.
WEAR = 0.3
# Everything is rebuilt when the sparsifier is this many times the oldest bucket's part of it,
# which estimates from below what a rebuild would keep...
SPRAWL = 1.4
# ...but for that reason at most once in this share of the live arcs, to bound the update time.
SPRAWL_PATIENCE = 1 / 128
# The buffer holds this share of the sparsifier's size, and at least this many arcs. Where sampling
# removes little, a young bucket would gain little, so the share grows by up to the second figure.
BUFFER_SHARE = 1 / 8
BUFFER_EXTRA_SHARE = 1 / 4
MIN_BUFFER = 128
# The rules above are looked at this many times while the buffer fills.
REVIEWS_PER_BUFFER = 12

# A pair needs its SortedList once the arc to promote lies beyond this many in its index:
# looking through that many costs less than one operation on a list.
LIST_REACH = 256
# The list is filled with this many arcs at a time.
LIST_CHUNK = 12
# A list takes about 1 kB, so a level keeps at most one for this many arcs of its bucket.
ARCS_PER_LIST = 256
MIN_LISTS = 4096
# A repair takes the best of this many of the pair's heaviest arcs in each bucket.
REPAIR_CANDIDATES = 8

_LARGEST_CORESET = 2**30


@dataclass(frozen=True)
class Sampling:
    """How levels are built: λ, the kind of halving, and the error at which a pair is repaired."""

    coreset_size: int
    balanced: bool
    tolerance: float


def sampling_for(epsilon: float | None, coreset_size: int | None, balanced: bool) -> Sampling:
    """Derive λ from ε, or the ε that the repairs aim for from λ."""
    if coreset_size is None:
        assert epsilon is not None
        inverse = min(1 / epsilon, _LARGEST_CORESET)
        size = (PAIR_TERM + CUT_TERM * inverse if balanced else COIN_TERM * inverse) * inverse
        coreset_size = math.ceil(size - 1e-9)
    coreset_size = min(coreset_size, _LARGEST_CORESET)
    if epsilon is None:
        root = math.sqrt(PAIR_TERM**2 + 4 * CUT_TERM * coreset_size)
        epsilon = (PAIR_TERM + root) / (2 * coreset_size)
    # A repair looks at the coins, which would bias independent sampling.
    tolerance = PAIR_SHARE_OF_EPSILON * epsilon if balanced else math.inf
    return Sampling(coreset_size, balanced, tolerance)
