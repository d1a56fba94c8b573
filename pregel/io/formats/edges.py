"""Edge lists and CSV: an edge a line, as SNAP, KONECT, Network Repository, Gephi and Graphalytics write them."""

import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pregel.graph.edge_data import select_data
from pregel.io.batch import Batch, Ids, concatenated_ids, no_ids
from pregel.io.context import Faults, ReadContext
from pregel.io.edge_data import convert, find_columns, headerless_names
from pregel.io.files.head import Head
from pregel.io.formats import edge_dicts
from pregel.io.table.columns import Columns, empty_id_cure, report_columns
from pregel.io.table.dialect import NAMES
from pregel.io.table.ids import SIDES, note_suspects
from pregel.io.table.layout import Layout, find_layout
from pregel.io.table.metadata import read_metadata
from pregel.io.text import values
from pregel.io.text.pieces import read_records, with_content
from pregel.io.text.records import Cells, Records, is_number
from pregel.io.text.scanner import COMMENT, DATA, MARKED
from pregel.io.wording import counted, shown
from pregel.program.edge_data import DataField

TITLE = "an edge list"
SUFFIXES = (".csv", ".tsv", ".el", ".wel", ".edges", ".edgelist", ".e", ".ncol")
KEYS = ("delimiter", "header", "source", "target", "weight", "bipartite", "missing")

_LAYOUT_CURE = "Mend the line, set input.delimiter or input.format if the file is misread, or input.bad_lines: skip."


def recognises(head: Head) -> bool:
    """An edge list has no signature. It is the default when no other format is recognised."""
    return False


def read(ctx: ReadContext) -> Iterator[Batch]:
    if with_dicts := edge_dicts.find_layout(ctx):
        if ctx.spec.bipartite or ctx.spec.missing:
            raise ctx.error("input.bipartite and input.missing do not apply to NetworkX's edge lists. Leave them out.")
        yield from edge_dicts.read(ctx, with_dicts)
        return
    layout = find_layout(ctx)
    claimed, bipartite = read_metadata(ctx)
    if bipartite:
        layout = replace(layout, columns=layout.columns._replace(prefixes=SIDES))
    report_columns(ctx, layout.header, layout.columns)
    ctx.describe(delimiter=NAMES.get(layout.dialect.delimiter) or shown(layout.dialect.delimiter or ""))
    fields, rows = find_columns(ctx, layout.header or headerless_names(layout.columns.weight)), 0
    for records in read_records(ctx, layout.dialect, layout.preamble):
        records = _without_comments(ctx, layout, _without_repeated_headers(ctx, layout, records))
        records, vertices, incomplete = _without_missing_ends(ctx, layout.columns, records)
        records, faults = with_content(ctx, records)
        rows += len(records) + incomplete
        yield replace(_edges(ctx, layout, fields, records, faults), vertices=vertices)
    _check_counts(ctx, layout, ctx.comm.sum(rows), claimed)


def _without_comments(ctx: ReadContext, layout: Layout, records: Records) -> Records:
    """Tell comments from names that begin with # or %, and warn where that is uncertain."""
    if (records.kinds == DATA).all() or ctx.spec.comments is not None:
        return records
    dialect, columns = layout.dialect, layout.columns
    marked = records.kinds == MARKED
    if marked.any():
        fits = records.widths == layout.width
        if layout.numeric and not layout.marked_names:
            source = records.column(columns.sources[0])
            second = source.data[source.starts + 1 - source.is_empty]
            fits &= records.column(columns.targets[-1]).is_integer & ((second < ord("0")) | (second > ord("9")))
        elif dialect.delimiter:
            fits = records.widths > 1
        if not layout.marked_names:
            ctx.warn_of_rows(_READ_AS_EDGES, marked & fits, records.lines)
        records = records[~marked | fits]

    separator = re.escape(dialect.delimiter) if dialect.delimiter else r"\s+"
    like_an_edge = (
        f"[#%][^\\W\\d]\\w*{separator}-?[0-9]+({separator}.*)?"
        if layout.numeric
        else dialect.delimiter and separator.join([f"[^{separator}]+"] * min(layout.width, 100))
    )
    for index in np.flatnonzero((records.kinds == COMMENT) & (records.lines > layout.first_edge_line)).tolist():
        if like_an_edge and re.fullmatch(like_an_edge, records.text(index)[:2000]):
            ctx.warn(_READ_AS_COMMENTS, 1, records.lines[index])
    return records


_READ_AS_EDGES = (
    "{place} begins with # or %, but is shaped like an edge and was read as one ({lines} in all). "
    "If such lines are comments, set input.comments: '#%'; if not, ''."
)
_READ_AS_COMMENTS = (
    "{place} is shaped like an edge, but begins with # or % and was taken for a comment ({lines} in all). "
    "If such lines are edges, set input.comments: ''; if not, '#%'."
)


def _edges(ctx: ReadContext, layout: Layout, fields: dict[DataField, int], records: Records, faults: Faults) -> Batch:
    columns = layout.columns
    cells = {at: records.column(at) for at in columns.ends}
    integers = functools.reduce(np.logical_and, (part.is_integer for part in cells.values()))
    if not integers.all():
        _check_ids(ctx, layout, records, cells, faults)
    weights = None
    if ctx.weighted and columns.weight is not None:
        weights = values.weights(ctx, records.column(columns.weight), records.lines, faults)
    if records.stride != layout.width:
        _check_widths(ctx, layout, records, integers, faults)
    undirected = None if columns.direction is None else _undirected(records.column(columns.direction))
    data = {field.key: convert(ctx, field, records.column(at), records.lines, faults) for field, at in fields.items()}

    good = faults.check()
    lines = records.lines[good]
    cells = {at: part[good] for at, part in cells.items()}
    batch = Batch(*(_ids(ctx, columns, side, cells, lines) for side in (0, 1)))
    if batch.has_text:
        for part in cells.values():
            note_suspects(ctx, columns.suspects, part.among(columns.suspects), lines)
    batch.data = select_data(data, good)
    batch.weights = None if weights is None else weights[good]
    batch.undirected = None if undirected is None else undirected[good]
    return batch


def _ids(ctx: ReadContext, columns: Columns, side: int, cells: dict[int, Cells], lines: np.ndarray) -> Ids:
    """The sources, for side 0, or the targets."""
    parts, prefix = columns.end(side)
    if len(parts) == 1 and not prefix:
        return values.ids(ctx, cells[parts[0]], lines)
    from pregel.io.text.arrow_values import joined_ids

    return joined_ids([values.ids(ctx, cells[at], lines, is_part=True) for at in parts], prefix)


def _check_ids(ctx: ReadContext, layout: Layout, records: Records, cells: dict[int, Cells], faults: Faults) -> None:
    def explain(problem: str) -> Callable[[int], str]:
        numbers = [str(at + 1) for at in cells]
        needed = f"an edge needs ids in columns {', '.join(numbers[:-1])} and {numbers[-1]}"
        return lambda row: f"{shown(records.text(row))} {problem}: {needed}"

    cure = empty_id_cure(ctx, layout.columns, layout.width)
    may_lack_ends = layout.dialect.delimiter is None and layout.width == 2 and (layout.numeric or layout.header)
    faults.add(records.widths <= max(cells), explain("is too short"), cure if may_lack_ends else _LAYOUT_CURE)
    for part in cells.values():
        faults.add(part.is_empty, explain("has an empty id"), cure)
        faults.add(values.too_long(part), values.explain_too_long)


def _without_missing_ends(ctx: ReadContext, columns: Columns, records: Records) -> tuple[Records, Ids, int]:
    """The records that have both ends, the vertices that the others declare, and how many others there are."""
    if ctx.spec.missing is None:
        return records, no_ids(), 0
    cells = {at: records.column(at) for at in columns.ends}
    gaps = {at: part.is_empty | (part.among(ctx.spec.missing) >= 0) for at, part in cells.items()}
    lacks = [np.logical_or.reduce([gaps[at] for at in end]) for end in (columns.sources, columns.targets)]
    is_sound = (records.kinds <= MARKED) & ~np.logical_or.reduce([*map(values.too_long, cells.values())])
    incomplete = (lacks[0] | lacks[1]) & is_sound
    declared = []
    for side in (0, 1):
        rows = incomplete & ~lacks[side]
        declared.append(_ids(ctx, columns, side, {at: part[rows] for at, part in cells.items()}, records.lines[rows]))
    return records[~incomplete], concatenated_ids(declared), int(np.count_nonzero(incomplete))


def _without_repeated_headers(ctx: ReadContext, layout: Layout, records: Records) -> Records:
    """Files that were joined with `cat` have the header again in the middle."""
    if layout.header is None or max(layout.columns.ends) >= len(layout.header):
        return records
    repeated = np.ones(len(records), bool)
    for column in layout.columns.ends:
        if is_number(name := layout.header[column]) or not name:
            return records
        cells, page = records.column(column), ctx.head.encoding.fallback or "utf-8"
        forms = {name.encode(), name.encode(page, "replace")} | ({f"#{name}".encode()} if column == 0 else set())
        repeated &= np.logical_or.reduce([*map(cells.equal, forms)])
    template = "{place} repeats the header, and was not read as an edge ({lines} in all)."
    ctx.warn_of_rows(template, repeated, records.lines)
    return records[~repeated]


def _check_widths(ctx: ReadContext, layout: Layout, records: Records, integers: np.ndarray, faults: Faults) -> None:
    """A row of another width than the rest may have had a name or a number cut in two."""
    delimiter, last_id = layout.dialect.delimiter, max(layout.columns.ends)
    excess = records.column(layout.width)
    wider = ~excess.is_empty & ~np.isin(excess.initials, list(layout.dialect.comment_marks.encode()))
    narrower = (records.widths < layout.width) & (records.widths > last_id)
    if ctx.weighted and layout.columns.weight is None and layout.header is None and layout.width == 2:
        faults.add(wider, lambda row: "the line has a third column, but the first lines have no weight")

    # The ids are whole if they are integers, or if a number follows them.
    following = records.column(last_id + 1)
    number_follows = ~following.is_empty & np.isin(following.initials, list(b"0123456789.-"))
    suspect = ~integers & ~(number_follows & (delimiter is None or layout.header is None))
    weight_may_be_cut = ctx.weighted and layout.columns.weight is not None and delimiter == ","
    bad = wider & (suspect | weight_may_be_cut | bool(ctx.data_fields))
    bad |= narrower & ~integers & (delimiter is None and layout.extra == "words" and layout.header is None)
    faults.add(
        bad,
        lambda row: f"{shown(records.text(row))} has {records.widths[row]} columns where others have {layout.width}",
        "Quote a name or a number that holds the separator, set input.delimiter or input.format if the file is "
        "misread, or input.bad_lines: skip.",
    )
    if layout.header is None:
        ctx.warn_of_rows(
            "{place} has another number of columns than most ({lines} in all). Each line was read as one edge; "
            "if a line lists all of a vertex's neighbours, set input.format: adjacency.",
            (wider | narrower) & ~bad,
            records.lines,
        )


def _undirected(types: Cells) -> np.ndarray:
    """Gephi's Type column. A column of that name that holds anything else leaves every edge directed."""
    return types.equal(b"undirected", ignore_case=True) | types.equal(b"mutual", ignore_case=True)


def _check_counts(ctx: ReadContext, layout: Layout, rows: int, claimed: int | None) -> None:
    """Compare the number of rows with the number that the file claims."""
    if layout.promised is not None and layout.promised != rows:
        raise ctx.error(
            f"this size line promises {counted(layout.promised, 'edge')}, but {rows:,} follow. Fetch the file "
            "again if it is cut off; if the line is an edge, set input.header: false.",
            layout.preamble,
        )
    # Collections count an undirected edge once or twice, as they please.
    if (
        claimed is not None
        and not ctx.first_heads
        and not (claimed == rows or 0.49 < min(claimed, rows) / max(claimed, rows) < 0.51)
    ):
        example = f"{counted(claimed, 'edge')}, but there are {rows:,}"
        ctx.warn("{place}: a comment promises {example}. The file may be cut off.", example=example)
    if layout.perhaps_promised == rows - 1:
        ctx.warn(
            "{place} was read as an edge, but may give the numbers of vertices and edges. "
            "If so, set input.header: true; if not, false.",
            line=layout.first_edge_line,
        )
