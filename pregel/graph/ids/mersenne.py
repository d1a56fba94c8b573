"""The default partitioner's arithmetic, exact in 64-bit words."""

import numpy as np

from pregel.compile.kernel import kernel
from pregel.compile.lowlevel.native import inlinable

_MODULUS = 2**61 - 1
_PRIME = np.uint64(_MODULUS)
_LOW_32 = np.uint64(2**32 - 1)
_LOW_29 = np.uint64(2**29 - 1)


@inlinable
def _affine(id: np.int64, a: np.uint64, b: np.uint64) -> np.uint64:
    """(a * id + b) mod p, for a and b below p. Since 2^61 = 1 mod p, bits above the 61st fold back onto the lowest."""
    x = np.uint64((id & _MODULUS) + (id >> 61) + _MODULUS)  # the added p lifts a negative id
    x = (x & _PRIME) + (x >> 61)
    a_high, a_low, x_high, x_low = a >> 32, a & _LOW_32, x >> 32, x & _LOW_32
    low = a_low * x_low
    middle = a_high * x_low + a_low * x_high
    total = (a_high * x_high << 3) + (middle >> 29) + ((middle & _LOW_29) << 32) + (low >> 61) + (low & _PRIME) + b
    total = (total & _PRIME) + (total >> 61)
    return total - _PRIME if total >= _PRIME else total


@kernel
def hash_to_ranks(ids: np.ndarray, a: int, b: int, ranks: int, owners: np.ndarray) -> None:
    if ranks & (ranks - 1) == 0:  # without the division the loop vectorises
        for index in range(len(ids)):
            owners[index] = _affine(ids[index], np.uint64(a), np.uint64(b)) & np.uint64(ranks - 1)
    else:
        for index in range(len(ids)):
            owners[index] = _affine(ids[index], np.uint64(a), np.uint64(b)) % np.uint64(ranks)
