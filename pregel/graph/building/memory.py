"""Giving memory back between the stages of loading."""

import ctypes

_WORTHWHILE_EDGES = 1 << 20


def release_freed_memory(edges: int) -> None:
    """glibc keeps the small blocks that were freed, and maps large ones afresh, so the two would add up."""
    if edges >= _WORTHWHILE_EDGES and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
