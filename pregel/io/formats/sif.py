"""Cytoscape's simple interaction format: a source, a relation and any number of targets on each line."""

from collections.abc import Iterator

import numpy as np

from pregel.graph.edge_data import select_data
from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import Faults, ReadContext
from pregel.io.edge_data import columns_named, convert
from pregel.io.files.head import Head
from pregel.io.spec import InputSpec
from pregel.io.table.columns import sure_pair
from pregel.io.table.dialect import base_dialect, stated_dialect
from pregel.io.table.plausibility import warn_of_marked_vertices
from pregel.io.text import values
from pregel.io.text.pieces import first_lines, read_records, with_content
from pregel.io.text.records import Records, is_number
from pregel.io.wording import shown

TITLE = "a SIF file"
SUFFIXES = ()  # edge lists go by the name .sif too
KEYS = ("delimiter",)

_RELATION_NAMES = ["relation", "interaction"]  # for EdgeData; the second is Cytoscape's
_USUAL_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}
_HEADINGS = {"interaction", "interaction_type", "interactiontype", "relation", "relationship", "type", "target"}


def recognises(head: Head) -> bool:
    if head.suffix != ".sif" and b"pp" not in head.text[:1000] and b"pd" not in head.text[:1000]:
        return False
    lines = first_lines(head)
    delimiter = _delimiter(lines)
    rows = [row for line in lines if len(row := line.split(delimiter)) > 1]
    whole = [row for row in rows if len(row) > 2]
    if 2 * len(whole) < len(rows):
        return False
    sources, relations, targets = ({row[column].strip() for row in whole} for column in range(3))
    if head.suffix != ".sif":
        # With one target on every line, it is an ordinary table.
        return len(whole) > 2 and len(set(map(len, whole))) > 1 and relations <= _USUAL_RELATIONS
    if whole and whole[0][1].lower() in _HEADINGS and sum(row[1] == whole[0][1] for row in whole) < min(2, len(whole)):
        return False  # a table with a header, whose further columns are not targets
    if whole and sure_pair(whole[0], InputSpec(head.file.path)):
        return False  # as in Hetionet: source, metaedge and target
    has_weights = all(map(is_number, targets)) and not any(map(is_number, sources | relations))
    return not whole or not (has_weights or len(relations & sources) > 2 * len(targets & sources) + 1)


def _delimiter(lines: list[str]) -> str | None:
    """In a file that has tabs, a name may have spaces in it."""
    return "\t" if any("\t" in line for line in lines) else None


def read(ctx: ReadContext) -> Iterator[Batch]:
    dialect = stated_dialect(ctx.spec, ctx.head)
    dialect = dialect or base_dialect(ctx.spec)._replace(delimiter=_delimiter(first_lines(ctx.head)))
    ctx.log.list_columns(_RELATION_NAMES)
    for records in read_records(ctx, dialect, longest=limits.NEIGHBOUR_LINE_BYTES):
        warn_of_marked_vertices(ctx, records)
        yield _interactions(ctx, records)


def _interactions(ctx: ReadContext, records: Records) -> Batch:
    records, faults = with_content(ctx, records)
    sources, relations = records.column(0), records.column(1)
    targets, owners, _ = records.columns_from(2)
    targets, owners = targets[~targets.is_empty], owners[~targets.is_empty]
    is_alone = np.bincount(owners, minlength=len(records)) == 0
    faults.add(sources.is_empty, lambda row: "the line does not begin with a vertex")
    faults.add(
        is_alone & ~relations.is_empty,
        lambda row: f"{shown(records.text(row))} has a relation but no target",
        "Mend the line, set input.format: edges if each line is a pair of vertices, or input.bad_lines: skip.",
    )
    faults.add(values.too_long(sources) | records.any_in(owners, values.too_long(targets)), values.explain_too_long)
    good, alone = faults.check_cells(owners), np.zeros(len(records), bool)
    alone[faults.good_rows()] = True
    alone &= is_alone
    targets, owners = targets[good], owners[good]

    lines = records.lines[owners]
    faults = Faults(ctx, lines)
    fields = [field for field in ctx.data_fields if columns_named(field.name, _RELATION_NAMES)]
    data = {field.key: convert(ctx, field, relations[owners], lines, faults) for field in fields}
    good = faults.check()
    return Batch(
        values.ids(ctx, sources[owners][good], lines[good]),
        values.ids(ctx, targets[good], lines[good]),
        vertices=values.ids(ctx, sources[alone], records.lines[alone]),
        data=select_data(data, good),
    )
