"""Hash functions on 64 bits give what they give in Python."""

import numpy as np
import pytest
from graphs import rows

import pregel

BITS = 64
MASK = (1 << 64) - 1
MODULUS = 2**64
PRIME = 2**61 - 1
SEEDS = [0, 1, -1, 12345, -987654321, 2**53 + 1, 2**63 - 1, -(2**63)]


def splitmix64(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & MASK
    return x ^ (x >> 31)


def fnv(x):
    h = 0xCBF29CE484222325
    for shift in range(0, 64, 8):
        h ^= (x >> shift) & 0xFF
        h = h * 0x100000001B3 % 2**64
    return h


def xorshift(x):
    for _ in range(3):
        x ^= (x << 13) & MASK
        x ^= x >> 7
        x ^= (x << 17) & MASK
    return x * 0x2545F4914F6CDD1D % MODULUS


def murmur(k):
    k &= (1 << BITS) - 1
    k ^= k >> 33
    k *= 0xFF51AFD7ED558CCD
    k &= 0xFFFFFFFFFFFFFFFF
    return rotated(k, 31) ^ (~k & MASK) >> 3


def rotated(x, by):
    return ((x << by) | (x >> (64 - by))) & MASK


def uses(x, cells):
    h, best = splitmix64(x), -1
    for other in (fnv(x), xorshift(x), murmur(x)):
        best = max(best, other)
    hashes = (h, fnv(x), xorshift(x), murmur(x), best, splitmix64(h + 1), min([h, fnv(x)]), (h - best) & MASK)
    parts = (
        h >> 6,
        h & 63,
        h % 1000,
        h % -7,
        h // 3,
        h ^ 5,
        (h * 10) >> 64,
        (h >> 60) & 0xFF,
        (h * 1000) % (2**61 - 1),
    )
    bits = (h.bit_length(), (h >> 6).bit_length(), (h & -h).bit_length(), h.bit_count(), x.bit_length(), x.bit_count())
    reals = (h / 2**64, h / MASK, h * 2.0**-64, float(h * 999), (h ^ x) / 3.0, (h * -999) // 1001 / 1.0)
    tests = (h < best, h > 2**63, h < 0.5 * 2**64, h == x, h ^ x < 0, x < h < MODULUS, bool(h))
    return (
        hashes,
        parts,
        bits,
        reals,
        tests,
        cells[h & (len(cells) - 1)],
        f"{h}",
        (x * 0x5DEECE66DDEECE6 + 11) % PRIME,
        x * x % (2**BITS - 59),
    )


def test_hashes_and_their_uses():
    compiled, cells = pregel.compiled(uses), np.arange(8)
    for seed in SEEDS:
        assert compiled(seed, cells) == uses(seed, cells)


def negated(x):
    number = int(np.uint64(x))
    return -number, ~number, number * -1, [(-number, 1)], -(splitmix64(x) >> 8)


def test_a_negated_unsigned_number_goes_into_containers():
    compiled = pregel.compiled(negated)
    for seed in (0, 5, 2**63 - 1):
        assert compiled(seed) == negated(seed)


def misuse(x, case):
    h = splitmix64(x) | 1 << 63
    if case == 0:
        return [1, 2][h | MASK]
    if case == 1:
        return len([h + h])
    if case == 2:
        return len([-h])
    return h * h * h % 5


@pytest.mark.parametrize(("case", "error"), [(0, IndexError), *((case, OverflowError) for case in (1, 2, 3))])
def test_what_does_not_fit_is_an_error(case, error, compiled=pregel.compiled(misuse)):  # noqa: B008
    with pytest.raises(error):
        compiled(3, case)


class Hashing(pregel.VertexProgram):
    MULTIPLIER = 0xD6E8FEB86659FD93
    MODULUS = 2**64

    class State:
        signed: int = 0
        picked: int = 0
        estimate: float = 0.0

    message = int
    combiner = pregel.Min

    def compute(self, v, messages):
        h = v.id
        for neighbor in v.neighbors:
            h = ((h ^ neighbor) * self.MULTIPLIER) % self.MODULUS
        signed = h - 2**64 if h >= 2**63 else h
        v.state.signed = signed
        registers = np.zeros(4, dtype=np.uint8)
        registers[h & 3] = 7
        v.state.estimate = np.sum(2.0 ** -registers.astype(float)) + registers.astype(bool).astype(int).sum()
        v.state.estimate += np.ones(2, dtype=int).sum() + np.ones(3, float).sum()
        if v.superstep == 0 and v.neighbors:
            v.send(v.neighbors[(h * v.out_degree) >> 64], signed)
        v.state.picked = min(messages, default=0)
        v.vote_to_halt()


def test_a_program_that_hashes_negative_ids():
    edges = [(-5, 2), (-5, 3), (2, 3), (3, -5), (3, -9), (7, 2), (8, 2), (9, 7)]
    assert rows(pregel.run(Hashing(), edges, mode="compiled")) == rows(pregel.run(Hashing(), edges, mode="python"))


def mapped_sums(x):
    return list(map(sum, [[x, x], [1]])), max(map(sum, [[0.5], [1.5, 2.0]]))


def test_a_sum_that_is_mapped_does_not_wrap_around():
    compiled = pregel.compiled(mapped_sums)
    assert compiled(4) == mapped_sums(4)
    with pytest.raises(OverflowError):
        compiled(2**62)
