"""Python objects as words, for messages and checkpoints."""

from typing import Any

import numpy as np

from pregel.comm.objects.packing import pack_object, unpack_object


def to_words(item: Any) -> np.ndarray:
    """The number of bytes, then the bytes."""
    content = pack_object(item)
    return np.frombuffer(len(content).to_bytes(8, "little") + content + bytes(-len(content) % 8), np.int64)


def from_words(words: np.ndarray) -> Any:
    return unpack_object(words[1:].view(np.uint8)[: words[0]].data)
