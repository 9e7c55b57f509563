"""Every limit of the service. Each field is also a flag of `dynsparse serve`."""

from dataclasses import dataclass, field

_MIB = 2**20


def _limit(default: int, meaning: str, most: int = 2**53) -> int:
    return field(default=default, metadata={"meaning": meaning, "most": most})


@dataclass(frozen=True)
class Limits:
    """How much the service takes on."""

    max_body_bytes: int = _limit(32 * _MIB, "bytes in a body, before and after decompression")
    max_line_bytes: int = _limit(_MIB, "bytes in a line of a streamed log")
    max_batch: int = _limit(100_000, "updates in a batch, and arcs in a page")
    max_rank: int = _limit(10_000, "vertices in an arc, tail and head together")
    # An id must fit a URL, at up to 12 bytes a character.
    max_label_length: int = _limit(1024, "characters in a vertex or an id", most=4096)
    max_nesting: int = _limit(16, "depth of JSON arrays and objects", most=200)
    max_audit_seconds: int = _limit(60, "time budget of an audit or a partition", most=86_400)
    max_audits: int = _limit(2, "audits and other long queries running at once")
    max_wait_seconds: int = _limit(60, "time that a long poll waits", most=86_400)
    max_requests: int = _limit(1024, "requests in progress at once")
    max_queued_writes: int = _limit(512, "writes waiting for one hypergraph")
    max_queued_updates: int = _limit(500_000, "updates in those writes, and in an uploaded file")
    max_hypergraphs: int = _limit(200, "hypergraphs")
    max_arcs: int = _limit(20_000_000, "live arcs in one hypergraph")
    max_history: int = _limit(250_000, "changes that one hypergraph remembers for its cursors")
    idempotency_seconds: int = _limit(86_400, "time for which an Idempotency-Key is remembered")
    read_timeout: float = _limit(60, "seconds for which a peer may stall", most=86_400)


def flag_of(limit: str) -> str:
    """The flag that sets a field of `Limits`."""
    return "--" + limit.replace("_", "-")
