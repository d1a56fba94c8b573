"""The cores that a rank may use, and the memory that it has used."""

import collections
import math
import os
import resource
import socket
import sys
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from pregel.comm import Communicator


def default_threads(comm: Communicator) -> int:
    """Collective: this rank's cores, divided among the ranks that may use each, within its control group's quota."""
    host, cores, (group, quota) = socket.gethostname(), usable_cores(), cpu_quota()
    neighbours = [rest for other, *rest in comm.allgather([host, cores, group], "cores") if other == host]
    claims = collections.Counter(core for their_cores, _ in neighbours for core in their_cores)
    own = float(sum(Fraction(1, claims[core]) for core in cores))
    return max(1, int(min(own, quota / sum(their_group == group for _, their_group in neighbours))))


def usable_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def cpu_quota(root: Path = Path("/")) -> tuple[str, float]:
    """The control group, ours or one above it, with the tightest limit on CPU time, and that limit in cores."""
    limits = [("", math.inf)]
    for folder in _control_groups("cpu", root):
        version_1 = f"{_read(folder / 'cpu.cfs_quota_us')} {_read(folder / 'cpu.cfs_period_us')}"
        numbers = (_read(folder / "cpu.max") or version_1).split()
        if len(numbers) == 2 and all(map(str.isdecimal, numbers)):  # no limit is "max" or -1
            limits.append((str(folder), int(numbers[0]) / int(numbers[1])))
    return min(limits, key=lambda limit: limit[1])


def memory_bytes(root: Path = Path("/")) -> int:
    """The host's memory, or our control group's limit if that is less."""
    names = ("memory.max", "memory.limit_in_bytes")
    limits = [_read(folder / name).strip() for folder in _control_groups("memory", root) for name in names]
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *map(int, filter(str.isdecimal, limits))])


def peak_rss_bytes() -> int:
    # getrusage would count the memory of the process that started us, if that was more.
    for line in _read(Path("/proc/self/status")).splitlines():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) << 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << (0 if sys.platform == "darwin" else 10)


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of our group and of those above it, in either version of the hierarchy."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            for level in (Path(group), *Path(group).parents):
                yield root / "sys/fs/cgroup" / controllers / str(level).lstrip("/")


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
