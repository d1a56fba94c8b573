"""A module for each graph format. To add one, write its module, list it here and add its name to `spec.Format`.

A module has:
- `TITLE`, for the summary, and `SUFFIXES`;
- `recognises(head)`, true only where the content leaves no doubt. Otherwise a file is chosen by its suffix;
- `read(ctx)`, which is collective over `ctx.comm` and yields equally many bounded batches on every rank;
  it reports what it finds out with `ctx.describe`, such as `directed`, `direction_from` and `weights`;
- `KEYS`, if keys of the job other than the general ones apply to it;
- `ONE_RANK = True` if it cannot be read in parallel: rank 0 then reads it and scatters the batches;
- `NEEDS_FILE = True` if it must seek: it is then unpacked to a temporary file first.
"""

from types import ModuleType

from pregel.io.files.head import Head
from pregel.io.formats import adjacency, arrow, dimacs, ecg, edges, gra, matrix, metis, mtx, pajek, parquet
from pregel.io.formats.markup import gexf, gml, graphml
from pregel.io.formats.not_a_graph import refuse_if_no_graph
from pregel.io.spec import InputSpec

# In the order in which they are tried.
FORMATS: dict[str, ModuleType] = {
    module.__name__.rpartition(".")[2]: module
    for module in (parquet, arrow, ecg, gra, mtx, graphml, gexf, gml, pajek, dimacs, metis, adjacency, matrix, edges)
}
# These look like edge lists, so they are not guessed if the name shows a format or the job describes columns.
_LOOKALIKES = ("metis", "adjacency")


def find_format(head: Head, spec: InputSpec) -> str:
    """The format that the job gives, else the one that the content or the name shows, else an edge list."""
    named = next((name for name, module in FORMATS.items() if head.suffix in module.SUFFIXES), None)
    is_table = any(key is not None for key in (spec.delimiter, spec.header, spec.source, spec.target))
    tried = [name for name in FORMATS if name not in _LOOKALIKES or not (named or is_table)]
    if named not in (None, "edges", "adjacency") or any(key is not None for key in (spec.source, spec.target)):
        tried.remove("matrix")  # it is often named like an edge list
    recognised = None if spec.format else next((name for name in tried if FORMATS[name].recognises(head)), None)
    chosen = spec.format or recognised or named or "edges"
    if chosen == "ecg" or chosen in _LOOKALIKES or not FORMATS[chosen].recognises(head):
        refuse_if_no_graph(
            head, may_be_binary=getattr(FORMATS[chosen], "NEEDS_FILE", False), is_certain=bool(spec.format)
        )
    return chosen


def find_table_format(head: Head) -> ModuleType | None:
    """For a table of vertices: the module that has `open_groups` for it, or None if it is text."""
    if module := next((module for module in (parquet, arrow) if module.recognises(head)), None):
        return module
    refuse_if_no_graph(head)
    return None
