"""Reading a text file on all ranks, in rounds of bounded size.

In a round, rank r takes the lines that begin in the r-th of consecutive byte ranges. So the ranks of a round hold
the file in order, and one small collective gives each its true line numbers. A stream that cannot be split is cut
the same way by rank 0 and scattered.
"""

import codecs
import itertools
import os
import re
from collections.abc import Iterator

import numpy as np

from pregel.comm import Communicator
from pregel.io import limits
from pregel.io.context import Faults, ReadContext
from pregel.io.files.compression import Unpacked
from pregel.io.files.encoding import to_utf8
from pregel.io.files.head import Head
from pregel.io.text.records import Dialect, Records, Row, split
from pregel.io.text.scanner import BAD_QUOTE, BINARY, BLANK, COMMENT, HOLDS_ROWS
from pregel.io.wording import shown

_LINE_END = re.compile(rb"\r\n?|\n")
_ROUND_BYTES = 64 << 20  # the most that rank 0 scatters at once

# Whole lines, and whether the line after them is too long.
Piece = tuple[bytes, bool]


def read_records(
    ctx: ReadContext, dialect: Dialect, after_line: int = 0, longest: int | None = None
) -> Iterator[Records]:
    """Collective: this rank's records, once a round, without the first `after_line` lines."""
    comm, head = ctx.comm, ctx.head
    longest = longest or limits.LINE_BYTES
    if head.encoding.name != "utf-8":
        ctx.describe(encoding=head.encoding.name)
    if head.encoding.guessed:
        ctx.warn(GUESSED_ENCODING, example=head.encoding.name)
    splittable = not (head.layers or head.file.private or head.encoding.name != "utf-8")
    pieces = _ranges(ctx, longest) if splittable else _scattered(ctx, longest)
    line, unfinished = 1, b""
    for piece in itertools.chain(pieces, [None]):
        if piece is None and not comm.any(unfinished):
            return
        text, too_long = piece or (b"", False)
        records, line_counts, unfinished = _split_in_order(comm, unfinished, text, dialect, is_last=piece is None)
        records = records.numbered_from(line + sum(line_counts[: comm.rank]))
        yield records[records.lines > after_line] if line <= after_line else records
        if too_long:
            raise ctx.error(
                f"the line is longer than the limit of {longest >> 20} MiB. Is this file a graph in text form?",
                line + sum(line_counts[: comm.rank + 1]),
            )
        line += sum(line_counts)
        if len(unfinished) > longest:
            raise ctx.error(f"a quote opens here and is not closed within {longest >> 20} MiB. Close it.", line)


GUESSED_ENCODING = (
    "{place} is not UTF-8, and was read as {example}. If names look wrong in the result, set input.encoding."
)


def with_content(ctx: ReadContext, records: Records) -> tuple[Records, Faults]:
    """The records that are neither blank nor comments, with those that could not be split already marked bad."""
    records = records[(records.kinds != BLANK) & (records.kinds != COMMENT)]
    if records.fields.dialect.delimiter in (None, "\t") and ctx.spec.quotes is None:
        _warn_of_long_quotes(ctx, records)
    faults = Faults(ctx, records.lines)
    faults.add(
        records.kinds == BAD_QUOTE,
        lambda row: f"a quote in {shown(records.text(row))} is not closed at the end of its field",
        'Close it, and write a quote inside a quoted name as "". Or set input.quotes: false, or input.bad_lines: skip.',
    )
    faults.add(records.kinds == BINARY, lambda row: "the line holds zero bytes, so the file is damaged or is not text")
    return records, faults


def _warn_of_long_quotes(ctx: ReadContext, records: Records) -> None:
    """Tab-separated files are often written with no quoting, where two stray quotes would swallow the lines between."""
    if (records.fields.flags & HOLDS_ROWS).any():
        cells, owners, _ = records.columns_from(0)
        if len(ambiguous := owners[cells.flags & HOLDS_ROWS != 0]):
            ctx.warn(
                "{place}: a quoted field runs on over what look like more rows. If quotes are ordinary characters in "
                "this file, set input.quotes: false; if not, true.",
                line=records.lines[ambiguous[0]],
            )


def sample(head: Head, dialect: Dialect) -> Records:
    """The records at the start of a file, with their line numbers."""
    dialect = dialect._replace(code_page=head.encoding.fallback or dialect.code_page)
    return split(head.text, dialect, is_last=head.is_whole)[0].numbered_from(1)


def first_row(ctx: ReadContext, dialect: Dialect) -> Row | None:
    """The first line that is neither blank nor a comment."""
    records = sample(ctx.head, dialect)
    rows = np.flatnonzero((records.kinds != BLANK) & (records.kinds != COMMENT))
    return records.row(rows[0]) if len(rows) else None


def first_lines(head: Head, keep_blank: bool = False) -> list[str]:
    """The first lines that are not comments, trimmed, for telling formats apart."""
    lines = (line.strip() for line in head.text.splitlines())
    content = itertools.dropwhile(lambda line: not line, (line for line in lines if not line.startswith((b"#", b"%"))))
    wanted = content if keep_blank else filter(None, content)
    return [line.decode("latin-1") for line in itertools.islice(wanted, limits.SAMPLE_LINES)]


def utf8_blocks(ctx: ReadContext, then: bytes = b"") -> Iterator[bytes]:
    """The whole file on this rank alone, unpacked and converted, and then a last block of the caller's."""
    for block, fraction in _converted(ctx, limits.PIECE_BYTES):
        yield block
        ctx.advance(fraction)
    yield then


def _converted(ctx: ReadContext, block_bytes: int) -> Iterator[tuple[bytes, float]]:
    with Unpacked(ctx.head.file, ctx.head.layers) as stream:
        start = stream.read(3).removeprefix(codecs.BOM_UTF8)
        blocks = itertools.chain([start], iter(lambda: stream.read(block_bytes), b""))
        for block in to_utf8(blocks, ctx.head.encoding, ctx.place()):
            yield block, stream.fraction_read()


def _split_in_order(
    comm: Communicator, carried: bytes, text: bytes, dialect: Dialect, is_last: bool
) -> tuple[Records, list[int], bytes]:
    """This rank's records, each rank's number of lines, and on rank 0 what the round leaves unfinished.

    Every rank first assumes that its text does not begin inside quotes. A record left open is passed to the next
    rank, which splits again, until nothing changes.
    """
    before = carried
    records, line_count, rest = split(before + text, dialect, is_last)
    while True:
        states = comm.allgather([line_count, bool(rest or (comm.rank and before))], "lines read")
        line_counts = [count for count, _ in states]
        if not any(is_open for _, is_open in states):
            return records, line_counts, b""
        outgoing = [rest if rank == (comm.rank + 1) % comm.size else b"" for rank in range(comm.size)]
        passed = comm.exchange_objects(outgoing, "an unfinished record")[comm.rank - 1]
        if changed := comm.rank > 0 and passed != before:
            before = passed
            records, line_count, rest = split(before + text, dialect, is_last)
        if not comm.any(changed):
            return records, line_counts, passed if comm.rank == 0 else b""


def _ranges(ctx: ReadContext, longest: int) -> Iterator[Piece]:
    comm, size = ctx.comm, ctx.head.file.size
    rounds = -(-size // (limits.PIECE_BYTES * comm.size))
    with open(ctx.head.file.path, "rb", buffering=0) as file:
        for number in range(rounds):
            piece = number * comm.size + comm.rank
            start, end = (size * cut // (rounds * comm.size) for cut in (piece, piece + 1))
            start = _next_line(file.fileno(), start, end)
            stop = _next_line(file.fileno(), end, min(size, end + longest)) if start < end else start
            too_long = stop == end + longest
            wanted = (end if too_long else stop) - start
            text = os.pread(file.fileno(), wanted, start)
            if len(text) != wanted or os.fstat(file.fileno()).st_size != size:
                raise ctx.error("the file changed while it was being read. Wait until it is complete.")
            yield (text[: _last_line(text)] if too_long else text), too_long
            ctx.advance((number + 1) / rounds)


def _next_line(descriptor: int, position: int, limit: int) -> int:
    """Where the first line at or after `position` begins, or `limit` if that comes first."""
    if position == 0:
        return 0
    window = 256
    while position < limit:
        block = os.pread(descriptor, window + 1, position - 1)  # one more, to see both bytes of a CRLF
        found = _LINE_END.search(block)
        if found and found.start() < window:
            return min(limit, position - 1 + found.end())
        position += window
        window = min(4 * window, 1 << 20)
    return limit


def _last_line(text: bytes | bytearray, end: int | None = None) -> int:
    return max(text.rfind(b"\n", 0, end), text.rfind(b"\r", 0, end)) + 1


def _scattered(ctx: ReadContext, longest: int) -> Iterator[Piece]:
    comm = ctx.comm
    pieces = _stream(ctx, min(limits.PIECE_BYTES, _ROUND_BYTES // comm.size), longest)
    while True:
        ready = list(itertools.islice(pieces, comm.size)) if comm.rank == 0 else []
        flags, fraction = comm.broadcast([[too_long for _, too_long, _ in ready], ready[-1][2] if ready else 1.0])
        if not flags:
            return
        sizes = [len(text) for text, _, _ in ready] + [0] * (comm.size - len(ready))
        mine, _ = comm.exchange(np.frombuffer(b"".join(text for text, _, _ in ready), np.uint8), sizes, "text")
        yield mine.tobytes(), comm.rank < len(flags) and flags[comm.rank]
        ctx.advance(fraction)


def _stream(ctx: ReadContext, piece_bytes: int, longest: int) -> Iterator[tuple[bytes, bool, float]]:
    """Pieces of the unpacked and converted text, each with the fraction of the file that has been read."""
    pending = bytearray()
    for block, fraction in _converted(ctx, piece_bytes):
        cut = _last_line(block, len(block) - block.endswith(b"\r"))  # a last CR may be half of a CRLF
        if cut:
            yield bytes(pending) + block[:cut], False, fraction
            pending.clear()
        pending += block[cut:]
        if len(pending) > longest:
            yield b"", True, 1.0
            return
    if pending:
        yield bytes(pending), False, 1.0
