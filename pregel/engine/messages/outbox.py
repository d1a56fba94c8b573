"""Sending: what happens inside `compute`, and how one thread's outbox is merged into another's."""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.graph.ids.lookup import find_slot


@inlinable
def deposit(codec: Any, cells: Any, flags: Any, touched: Any, index: int, message: Any) -> None:
    """Combine a message into a cell. `touched` lists the cells in use, so that emptying them costs no scan."""
    if flags[index]:
        codec.write(cells, index * codec.width, codec.combine(codec.read(cells, index * codec.width), message))
    else:
        flags[index] = 1
        touched.append(index)
        codec.write(cells, index * codec.width, message)


@inlinable
def post(f: Any, slot: int, message: Any) -> None:
    """To a vertex that has a slot here, whether owned or a ghost."""
    f.messages += 1
    if f.message.combines:
        deposit(f.message, f.pending, f.pending_flags, f.posts, slot, message)
    else:
        at = f.posts.claim(1 + f.message.width)
        f.posts.words[at] = slot
        f.message.write(f.posts.words, at + 1, message)


@inlinable
def post_to_id(f: Any, sender: int, id: int, message: Any) -> None:
    slot = f.named
    if f.ids[slot] != id:
        slot = find_slot(f.lookup, f.lookup_mask, f.ids, id) if f.lookup_mask else -1
    if slot >= 0:
        post(f, slot, message)
    else:
        f.messages += 1
        at = f.far_posts.claim(2 + f.message.width)
        words = f.far_posts.words
        words[at] = id
        words[at + 1] = f.ids[sender]
        f.message.write(words, at + 2, message)


@inlinable
def shout(f: Any, slot: int, degree: int, message: Any) -> bool:
    """Store one message for all of a vertex's neighbours. False if its one cell is taken."""
    codec, at = f.message, slot * f.message.width
    if not f.has_shouted:
        f.has_shouted = f.shouted[slot] = 1
        f.shouters += 1
        codec.write(f.shouts, at, message)
    elif codec.combines:
        codec.write(f.shouts, at, codec.combine(codec.read(f.shouts, at), message))
    else:
        return False
    f.messages += degree
    return True


@inlinable
def take_over(f: Any, cells: Any, flags: Any, touched: Any, count: int) -> None:
    """Empty another thread's combining outbox, which has `count` cells in use, into one of ours."""
    for at in range(count):
        index = f.their_indices[at]
        f.their_flags[index] = 0
        deposit(f.codec, cells, flags, touched, index, f.codec.read(f.their_cells, index * f.codec.width))


@FrameKernel
def take_over_posts(f: Any, count: int) -> int:
    take_over(f, f.pending, f.pending_flags, f.posts, count)
    return 0


@FrameKernel
def combine_far_posts(f: Any, _: int) -> int:
    """Leave one far post for each id. They have no slots to be combined in, so a hash table finds them."""
    codec, words, stride = f.codec, f.far_posts.words, 2 + f.codec.width
    size = 16
    while size * stride < 2 * f.far_posts.length:
        size *= 2
    f.scratch.truncate(0)
    f.scratch.claim(size)
    table, kept = f.scratch.words, 0
    for cell in range(size):
        table[cell] = -1
    for at in range(0, f.far_posts.length, stride):
        id, message = words[at], codec.read(words, at + 2)
        cell = ((id ^ (id >> 32)) * 0x2545F4914F6CDD1D >> 32) & (size - 1) & 0xFFFFFFFF
        while table[cell] >= 0 and words[table[cell]] != id:
            cell = (cell + 1) & (size - 1)
        if table[cell] >= 0:
            codec.write(words, table[cell] + 2, codec.combine(codec.read(words, table[cell] + 2), message))
        else:
            table[cell] = kept
            words[kept] = id
            words[kept + 1] = words[at + 1]
            codec.write(words, kept + 2, message)
            kept += stride
    f.far_posts.truncate(kept)
    return 0
