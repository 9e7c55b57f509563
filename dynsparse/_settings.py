"""The settings and the statistics of a live sparsifier. The client shares them."""

from dataclasses import dataclass
from typing import Literal

from ._arcs import brief, check_epsilon, check_integer, check_seed
from ._errors import InvalidInputError

DEFAULT_EPSILON = 0.25
SHORT_AUDIT_SECONDS = 10  # The longest that an audit searches when it is given no budget.
MOST_SHARDS = 4096
SamplingKind = Literal["balanced", "independent"]


@dataclass(frozen=True)
class Settings:
    """The arguments of `DynamicSparsifier`. Exactly one of `epsilon` and `coreset_size` is set."""

    epsilon: float | None
    coreset_size: int | None
    sampling: SamplingKind
    seed: int | None
    window: int | None


@dataclass(frozen=True)
class Stats:
    """Sizes: live ids, arcs after merging, arcs in the sparsifier, and vertices in some arc."""

    arcs: int
    distinct_arcs: int
    sparsifier_arcs: int
    vertices: int


def check_settings(
    epsilon: object, coreset_size: object, sampling: object, seed: object, window: object
) -> Settings:
    """Check the settings, and fill in the default ε."""
    if epsilon is not None and coreset_size is not None:
        raise InvalidInputError("give epsilon or coreset_size, not both", "coreset_size")
    if not isinstance(sampling, str) or sampling not in ("balanced", "independent"):
        raise InvalidInputError(
            f'sampling must be "balanced" or "independent", not {brief(sampling)}', "sampling"
        )
    if epsilon is None and coreset_size is None:
        epsilon = DEFAULT_EPSILON
    return Settings(
        None if epsilon is None else check_epsilon(epsilon),
        None if coreset_size is None else check_integer(coreset_size, "coreset_size", 1),
        "balanced" if sampling == "balanced" else "independent",
        check_seed(seed),
        None if window is None else check_integer(window, "window", 1),
    )
