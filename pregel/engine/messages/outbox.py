"""Sending: what `compute` does with a message, and how one thread's outbox is merged into the first thread's."""

import numpy as np

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.types.buffers import Buffer, contents
from pregel.engine.messages.fields import CodecFunctions, MessageFrame
from pregel.graph.ids.lookup import find_slot


@inlinable
def combine_into(codec: CodecFunctions, cells: Ints, flags: Ints, used: Buffer, index: int, message: object) -> None:
    """Combine a message into a cell. `used` lists the cells in use, so that emptying them needs no scan."""
    if flags[index]:
        codec.combine_at(cells, index * codec.width, message)
    else:
        flags[index] = 1
        used.append(index)
        codec.write(cells, index * codec.width, message)


@inlinable
def send_direct(f: MessageFrame, slot: int, message: object) -> None:
    f.messages_sent += 1
    if f.codec.combines:
        combine_into(f.codec, f.outbox_cells, f.outbox_flags, f.outbox, slot, message)
    else:
        at = f.outbox.claim(1 + f.codec.width)
        f.outbox.words[at] = slot
        f.codec.write(f.outbox.words, at + 1, message)


@inlinable
def send_to_id(f: MessageFrame, sender: int, id: int, message: object) -> None:
    """As a direct message if the receiver has a slot here, and otherwise as a by-id message."""
    slot = f.last_named_slot
    if f.ids[slot] != id:
        slot = find_slot(f.lookup, f.lookup_mask, f.ids, id) if f.lookup_mask else -1
    if slot >= 0:
        send_direct(f, slot, message)
    else:
        f.messages_sent += 1
        at = f.by_id_outbox.claim(2 + f.codec.width)
        words = f.by_id_outbox.words
        words[at] = id
        words[at + 1] = f.ids[sender]
        f.codec.write(words, at + 2, message)


@inlinable
def broadcast(f: MessageFrame, slot: int, degree: int, message: object) -> bool:
    """Store one message for all of a vertex's neighbours. Returns False if the vertex's one cell is taken."""
    codec, at = f.codec, slot * f.codec.width
    if not f.current_has_broadcast:
        f.current_has_broadcast = f.has_broadcast[slot] = 1
        f.broadcasts_sent += 1
        codec.write(f.broadcasts, at, message)
    elif codec.combines:
        codec.combine_at(f.broadcasts, at, message)
    else:
        return False
    f.messages_sent += degree
    return True


def begin_merge(f: MessageFrame, cells: Ints, flags: Ints, used: Buffer) -> int:
    """Point the first thread's frame at another thread's combining outbox. Returns the number of cells in use."""
    f.merging_cells, f.merging_flags, f.merging_indices = np.asarray(cells), np.asarray(flags), contents(used)
    used.truncate(0)
    return len(f.merging_indices)


@inlinable
def merge_into(f: MessageFrame, codec: CodecFunctions, cells: Ints, flags: Ints, used: Buffer, count: int) -> None:
    for at in range(count):
        index = f.merging_indices[at]
        f.merging_flags[index] = 0
        combine_into(codec, cells, flags, used, index, codec.read(f.merging_cells, index * codec.width))


@FrameKernel
def merge_outbox(f: MessageFrame, count: int) -> int:
    merge_into(f, f.codec, f.outbox_cells, f.outbox_flags, f.outbox, count)
    return 0


@FrameKernel
def combine_by_id(f: MessageFrame, _: int) -> int:
    """Leave one by-id message for each id. They have no cells to be combined in, so a hash table finds them."""
    codec, words, stride = f.codec, f.by_id_outbox.words, 2 + f.codec.width
    size = 16
    while size * stride < 2 * f.by_id_outbox.length:
        size *= 2
    table, kept = f.scratch.reset(size), 0
    for cell in range(size):
        table[cell] = -1
    for at in range(0, f.by_id_outbox.length, stride):
        id, message = words[at], codec.read(words, at + 2)
        cell = ((id ^ (id >> 32)) * 0x2545F4914F6CDD1D >> 32) & (size - 1) & 0xFFFFFFFF
        while table[cell] >= 0 and words[table[cell]] != id:
            cell = (cell + 1) & (size - 1)
        if table[cell] >= 0:
            codec.combine_at(words, table[cell] + 2, message)
        else:
            table[cell] = kept
            words[kept] = id
            words[kept + 1] = words[at + 1]
            codec.write(words, kept + 2, message)
            kept += stride
    f.by_id_outbox.truncate(kept)
    return 0
