"""How a value is packed into words. Checkpoints store messages and rows in this form, so it never changes.

a number, an enum   One word. An enum is its member's position in its class.
X | None            A word that says whether there is a value, then the value. None has zeros if X has a fixed size.
a fixed array       Its bytes, padded with zeros to whole words.
a tuple             Its members, in order.
a list or a set     The number of items, then the items. A dict's items are each a key and a value.
text                8 times its length plus the bytes in each character (0 for ASCII, which has 1), then padded bytes.
an object           The number of bytes, then those of pregel.comm.objects, padded.
"""

import math

import numpy as np

from pregel.program.shapes import Field


def bytes_in(array: Field) -> int:
    return math.prod(array.shape) * array.dtype.itemsize


def width_of(field: Field) -> int:
    """The words in a value whose size does not vary."""
    if field.kind is np.ndarray:
        return (bytes_in(field) + 7) // 8
    return field.optional + (sum(map(width_of, field.items)) if field.has_members else 1)
