"""Kernels that build a bucket's levels."""

from typing import NamedTuple

import numpy as np

from .._core.hashing import mix
from .._core.jit import Array, Direct, int64, outlined_kernel
from .._core.packed import PackedArcs
from .counting import Listing
from .state import State, pair_count
from .support import allowance, flag, is_strained

# What halving knows of a pair or a vertex. `pull` is the part of its drift that the weight class
# in hand, number `serial`, makes up for. `scale` is one over its support.
BALANCE = np.dtype([("pull", np.float64), ("scale", np.float64), ("serial", np.int64)])


class Build(NamedTuple):
    """A bucket's counted arcs, the heaviest class first. A sample is an array of positions here."""

    arcs: Array
    weights: Array
    listing: Listing
    allowed: Array  # By support, the levels at which each arc is non-core.
    balance: Array
    carried: Array  # For each record, how many arcs a class may spend on its earlier drift...
    drifts: Array  # ...and the part of its drift that is not in `pull`.


@Direct
@outlined_kernel
def pairs_and_chances(arcs: PackedArcs, numbers: Array, salt: int, out: Array) -> None:
    """Each arc's number of pairs, and a random number below 1 that stays with the arc."""
    for arc, number in enumerate(numbers):
        out[0, arc] = pair_count(arcs.bounds, arcs.members, arc)
        out[1, arc] = mix(salt + number) / 2.0**63


@Direct
@outlined_kernel
def choose_coreset(
    listing: Listing, heaviest_first: Array, most: int, filled: Array, out: Array
) -> None:
    """Give each arc to the emptiest of its pairs that has room. `out` gets that record, or 0."""
    starts, numbers, records = listing
    for i in heaviest_first:
        owner, least = 0, most
        for at in range(starts[2 * i + 1], starts[2 * i + 2]):
            if filled[numbers[at]] < least:
                owner, least = int64(numbers[at]), filled[numbers[at]]
        filled[owner] += least < most
        out[i] = records[owner] if least < most else 0


@Direct
@outlined_kernel
def halve(build: Build, level: int, rest: Array, balanced: bool, seed: int, depths: Array) -> int:
    """Keep or drop each arc, whichever lowers the sum of (drift / support)² over its records.

    Moves the kept arcs to the front of `rest`, and returns how many they are.
    """
    (starts, numbers, _), balance, kept = build.listing, build.balance, 0
    classes = build.weights.view(np.int64)
    for i in rest:
        serial, weight = level << 11 | classes[i] >> 52, build.weights[i] * (1 << level)
        slope = 0.0
        for number in numbers[starts[2 * i] : starts[2 * i + 2]]:
            own = balance[number]
            if own["serial"] != serial:
                drift, limit = build.drifts[number] + own["pull"], build.carried[number] * weight
                own["serial"], own["pull"] = serial, min(max(drift, -limit), limit)
                build.drifts[number] = drift - own["pull"]
            slope += own["pull"] * own["scale"] * own["scale"]
        keep = slope < 0 if balanced and slope != 0 else mix(seed + i) & 1 == 1
        step = weight if keep else -weight
        for number in numbers[starts[2 * i] : starts[2 * i + 2]]:
            balance[number]["pull"] += step
        depths[i], rest[kept] = 2 * level + 1, i
        kept += keep
    return kept


@Direct
@outlined_kernel
def hand_back(state: State, build: Build) -> None:
    """Write a build's drifts to the records, and what the loads of their arcs may now be."""
    records = state.supports.records
    for number, record in enumerate(build.listing.records):
        sums = records[record]
        sums["drift"] = build.drifts[number] + build.balance[number]["pull"]
        if build.balance[number]["serial"] >= 0:
            sums["heaviest"] = max(sums["heaviest"], allowance(records, record, state.sampling))


@Direct
@outlined_kernel
def flag_strained(state: State, listed: Array) -> None:
    """Flag those of these records that call for a promotion or a repair."""
    for record in listed:
        if is_strained(state.supports.records, record, state.sampling):
            flag(state.supports, record)
