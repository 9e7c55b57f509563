"""The memory and processor time of a process, read from /proc and psutil."""

import re
from pathlib import Path

import psutil


def resident(pid: int | None = None) -> int:
    return psutil.Process(pid).memory_info().rss


def peak(pid: int | str = "self") -> int:
    """The largest resident set so far."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def cpu_seconds(pid: int | None = None) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


def worker_pids(cluster) -> list[int]:
    return [nanny.pid for nanny in cluster.workers.values()]


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"
