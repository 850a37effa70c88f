"""How many threads are worth starting."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Return how many cores this process may use, within its container's CPU quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(math.ceil(min([cores, *_quotas(_OWN_GROUPS, _GROUPS)])), 1)


@cache
def _quotas(own_groups: Path, root: Path) -> list[float]:
    """Return the CPU quota, in cores, of each Linux control group above this process."""
    quotas = []
    for folder in _group_folders(own_groups, root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota reads "max", or -1
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                if int(quota) > 0:
                    quotas.append(int(quota) / int(period))
    return quotas


def _group_folders(own_groups: Path, root: Path) -> Iterator[Path]:
    with suppress(OSError, ValueError):
        for line in own_groups.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            # Version 2 has one tree, and names no controller.
            if not controllers or "cpu" in controllers.split(","):
                inner = Path(group.lstrip("/"))
                yield from (root / controllers / folder for folder in (inner, *inner.parents))
