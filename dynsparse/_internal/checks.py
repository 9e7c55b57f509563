"""What a label, a weight, a batch and the settings may be, and the defaults."""

from .._arcs import (
    Label,
    brief,
    canonical,
    check_integer,
    check_label,
    check_number,
    check_seed,
    check_side,
    check_values,
    check_vertices,
    check_weight,
)
from .._batch import Batch, batch_of_arcs, batch_of_ids, batch_of_updates
from .._errors import no_index
from .._queries import DEFAULT_IMBALANCE, DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE
from .._settings import (
    MOST_SHARDS,
    SHORT_AUDIT_SECONDS,
    SamplingKind,
    Settings,
    Stats,
    check_settings,
)

__all__ = [
    "DEFAULT_IMBALANCE",
    "DEFAULT_MAX_ITERATIONS",
    "DEFAULT_TOLERANCE",
    "MOST_SHARDS",
    "SHORT_AUDIT_SECONDS",
    "Batch",
    "Label",
    "SamplingKind",
    "Settings",
    "Stats",
    "batch_of_arcs",
    "batch_of_ids",
    "batch_of_updates",
    "brief",
    "canonical",
    "check_integer",
    "check_label",
    "check_number",
    "check_seed",
    "check_settings",
    "check_side",
    "check_values",
    "check_vertices",
    "check_weight",
    "no_index",
]
