"""The cores and memory that this process may use, which in a batch job are not the machine's."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil


def available_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = _limits(root, "cpu", "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    quotas = [math.ceil(int(words[0]) / int(words[1])) for words in limits if words[0].isdigit()]
    return min([cores or 1, *quotas])


def available_megabytes(root: Path = Path("/")) -> int:
    limits = _limits(root, "memory", "memory.max", "memory.limit_in_bytes")
    sizes = [int(words[0]) for words in limits if words[0].isdigit()]
    return min([psutil.virtual_memory().total, *sizes]) // 2**20


def _limits(root: Path, controller: str, *names: str) -> Iterator[list[str]]:
    """Yield the named files' words, for this process's control group and each one above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        # Version 2 has one tree, which names no controller.
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            # Controllers that share a tree are mounted in any order, with a link for each.
            for tree in {controllers, controllers and controller}:
                for folder in (own, *own.parents):
                    words = []
                    for name in names:
                        with contextlib.suppress(OSError):
                            path = root / "sys/fs/cgroup" / tree / folder / name
                            words += path.read_text().split()
                    if words:
                        yield words
