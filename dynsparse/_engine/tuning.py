"""Every tuned constant of the engine, with its reason. `benchmarks/calibrate.py` checks them."""

import math
from typing import NamedTuple

# The rule by support. A pair's allowance is these shares of its direct weight and of its detours
# at ε = 0.25. Most of a cut's error is that of a sum of random signs, so the shares grow as ε²
# below that. Above it they grow more slowly, since a cut is then made of only a few arcs.
DIRECT_SHARE = 0.2
DETOUR_SHARE = 0.14
CALIBRATED_EPSILON = 0.25
GROWTH_BELOW, GROWTH_ABOVE = 2.0, 1.5
# A pair of plain edges loses this share of its allowance where its support is tight, since real
# vectors then err more than cuts do. A pair of arcs with p pairs loses about a p-th of that.
THIN_LOSS = 0.71
# For wider arcs, the risk of a tight support is the logarithm of a vertex's neighbours to this
# base, once that is above 1. A vector has ever more sets of them to choose from.
FEW_NEIGHBOURS = 128
# Every risk grows at that rate too, once the vertices fill more than this many neighbourhoods.
FEW_NEIGHBOURHOODS = 16
# An arc with a vertex on both sides counts in both its cuts, so the vertex keeps fewer arcs in
# all, and the risk is this many times as great.
BOTH_SIDES = 1.4
# A pair binds an arc as far as it has no detours and its allowance is near the arc's least. A cut
# can take any union of such pairs, but only single ones are balanced. So past FREE_BINDING binding
# pairs, an arc's share is divided by 1 + BINDING_COST times the logarithm of their excess.
FREE_BINDING, BINDING_COST = 2.4, 2.8
# An arc of up to this many allowances may be halved once, by a chance that keeps its variance low.
GREATEST_SHARE = 4.0
# A detour's trust is one over its risk, which is 1 between two like vertices of a dense graph.
# It falls to LEAST_RISK where the support is far from tight, or rests on one vertex's balanced cut.
LEAST_RISK = 0.6
# It is BOTTLENECK_RISK where the paths are all of a cut that nothing balances. That keeps the
# deviation of such a cut near a quarter of ε.
BOTTLENECK_RISK = 22.0
# A leg takes full part in a path unless the other leg is this many times lighter.
FAINT_LEG = 60.0
# Paths count in full unless the reverses of their legs are this many times lighter.
WAY_BACK = 5.0
# The invariant lets a load pass its allowance by this factor.
SLACK = 1.3
# A leg is recorded at this share of its value, so its triangles are due once it has lost the rest.
LEG_SHARE = 0.8
# A pair's paths are summed again once one of its vertices has gained this share of its weight.
STALE_SHARE = 0.15
# A sum looks at no more paths than this. Leaving some out keeps it a lower bound.
LONGEST_SUM = 4096
# A thread sums about this many at a time, which takes some milliseconds.
PATHS_PER_TASK = 2**22
# From WORTH_TOGETHER updates on, whole rows are summed again where that beats lowering triangles.
# A triangle takes as long as SUMS_PER_TRIANGLE paths.
WORTH_TOGETHER, SUMS_PER_TRIANGLE = 16, 48

# The rule by count: λ = PAIR_TERM / ε + CUT_TERM / ε² says which ε a given λ aims for. Balanced
# halving leaves a pair off by about 1/λ; cuts through several pairs err by about 1/√λ.
PAIR_TERM = 0.5
CUT_TERM = 0.1875
# The paper's coins are off by about 1/√λ on every pair.
COIN_TERM = 4.0

# A pair is repaired once its drift passes this share of ε of its direct weight. The rest of ε is
# left for the cuts that nothing watches. By count, pairs are better kept and can be allowed more.
DRIFT_SHARE, DRIFT_SHARE_BY_COUNT = 0.3, 0.45
# A detour tolerates this many times that drift, since no cut then isolates the pair. A vertex of
# plain edges tolerates less: its drift adds to the error of every vector on which it stands out.
DETOUR_DRIFT, VERTEX_DRIFT = 3.0, 0.33
# Promotions and repairs go on down to this share of the limit that called for them.
RESTORED_TO = 0.9
# A repair takes the best of this many arcs.
REPAIR_CANDIDATES = 8
# A vertex's relative drift counts this many times a pair's, since it is that of a real cut.
VERTEX_EMPHASIS = 2.0
# A weight class makes up for earlier drift with at most this many of its own arcs. Otherwise all
# light arcs would fall to one side, and deleting the heavy ones would expose that. It leaves
# alone a drift of more than the square of that many arcs, which it could not make up for anyway.
CARRIED_ARCS = 2.0

# Under the rule by support, no bucket is larger than this, which bounds the longest update.
BUCKET_CAP = 2**15
# A bucket is sampled afresh when this share of its arcs has left it. The error does not rely on
# that. Until then, a rebuild keeps its halvings and only adds levels.
WEAR = 0.5
# The most outgrown bucket gets more levels when doing so to all would drop this share of the
# sparsifier.
OUTGROWN = 0.14
# That is estimated from INSPECTED_ARCS of each bucket, INSPECTIONS times while as many updates pass
# as there are arcs, and once more whenever the buckets' part has grown by half of OUTGROWN.
INSPECTED_ARCS, INSPECTIONS = 64, 4
# An update pays for rebuilding at most this many arcs of outgrown buckets.
REBUILDS_PER_UPDATE = 12
# Under the rule by count, each bucket has its own coresets. So everything is rebuilt when the
# sparsifier is this many times the largest bucket's part, but at most once in that share of m.
OVERHEAD, OVERHEAD_PATIENCE = 1.4, 1 / 128
# The buffer holds this share of the sparsifier's size, and at least MIN_BUFFER arcs.
BUFFER_SHARE = 1 / 5
MIN_BUFFER = 128
# While nobody reads, up to this many updates are settled together.
PATIENCE = 8192
# A larger batch rebuilds everything if it has more updates than this share of the distinct arcs.
REBUILDING_SHARE = 0.35
# The rules above are looked at this many times while the buffer fills.
REVIEWS_PER_BUFFER = 4

# A pair needs its SortedList once a promotion has to look through more than this many arcs.
LIST_REACH = 4096
# By support, it holds the arcs down to this many times below the limit that it was made for.
LIST_DEPTH = 8
# All lists are dropped once this many arcs have been put in them.
LISTED_ARCS = 200_000

# By support, fewer arcs than this are all kept: too few could go to be worth compiling for.
FEWEST_SAMPLED = 64
# Pairs get records without a look at the data if there cannot be more than this many.
CHEAP_PAIRS = 2**16
# Otherwise PROBES arcs are tried, and records are kept if GAINING_PROBES of them could gain.
PROBES, GAINING_PROBES = 128, 5
# A try looks at this many of a vertex's arcs, and hopes the best of the rest.
MOST_SEEN = 2048
# An arc could gain only if the records that it brings are at most this many for each vertex that
# it saves. Summing this many paths costs as much as another record.
RECORDS_PER_VERTEX, PATHS_PER_RECORD = 5, 512
# Arcs get records from the least degree among those that could, over this margin.
DEGREE_MARGIN = 8
# While the sparsifier is at most this share of the arcs, all get records without a try.
PAYING_SHARE = 0.6

_LARGEST_CORESET = 2**30


class Sampling(NamedTuple):
    """How levels are built. `coreset_size` is λ, or 0 under the rule by support."""

    coreset_size: int
    direct_share: float
    detour_share: float
    tolerance: float  # The share of its direct weight by which a pair may drift.
    balanced: bool


def sampling_for(epsilon: float | None, coreset_size: int | None, balanced: bool) -> Sampling:
    """The rule by support for an ε with balanced halving, and otherwise the paper's count."""
    if coreset_size is None:
        assert epsilon is not None
        if balanced:
            ratio = epsilon / CALIBRATED_EPSILON
            scale = ratio ** (GROWTH_BELOW if ratio < 1 else GROWTH_ABOVE)
            return Sampling(
                0, scale * DIRECT_SHARE, scale * DETOUR_SHARE, DRIFT_SHARE * epsilon, True
            )
        coreset_size = math.ceil(COIN_TERM * min(1 / epsilon, _LARGEST_CORESET) ** 2 - 1e-9)
    size = min(coreset_size, _LARGEST_CORESET)
    aim = (PAIR_TERM + math.sqrt(PAIR_TERM**2 + 4 * CUT_TERM * size)) / (2 * size)
    # A repair looks at the coins, which would bias independent sampling.
    return Sampling(
        size, math.inf, 0.0, DRIFT_SHARE_BY_COUNT * aim if balanced else math.inf, balanced
    )
