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
from pregel.io.formats import adjacency, arrow, dimacs, ecg, edges, giraph, gra, matrix, metis, mtx, pajek, parquet, sif
from pregel.io.formats.arrays import npy, npz
from pregel.io.formats.markup import gexf, gml, graphml
from pregel.io.formats.not_a_graph import refuse_if_lgl, refuse_if_no_graph
from pregel.io.spec import InputSpec

_BINARY = (parquet, arrow, npy, npz, ecg, gra)
_TEXT = (mtx, graphml, gexf, gml, pajek, dimacs, giraph, metis, adjacency, sif, matrix, edges)
# In the order in which they are tried.
FORMATS: dict[str, ModuleType] = {module.__name__.rpartition(".")[2]: module for module in _BINARY + _TEXT}
# These look like edge lists, so they are not guessed if the job describes columns or the name shows a format.
# A matrix is the exception, since it is often called .csv.
_LOOKALIKES = ("metis", "adjacency", "sif", "matrix")


def find_format(head: Head, spec: InputSpec) -> str:
    """The format that the job gives, else the one that the content or the name shows, else an edge list."""
    named = next((name for name, module in FORMATS.items() if head.suffix in module.SUFFIXES), None)
    tried = [name for name in FORMATS if name not in _LOOKALIKES or _may_be(name, named, spec)]
    recognised = None if spec.format else next((name for name in tried if FORMATS[name].recognises(head)), None)
    chosen = spec.format or recognised or named or "edges"
    if chosen == "ecg" or chosen in _LOOKALIKES or not (recognised or FORMATS[chosen].recognises(head)):
        refuse_if_no_graph(
            head, may_be_binary=getattr(FORMATS[chosen], "NEEDS_FILE", False), is_certain=bool(spec.format)
        )
    if not spec.format and (head.suffix == ".lgl" or not (recognised or named)):
        refuse_if_lgl(head)
    return chosen


def _may_be(lookalike: str, named: str | None, spec: InputSpec) -> bool:
    if spec.source is not None or spec.target is not None or spec.missing is not None:
        return False
    if lookalike == "matrix":
        return named in (None, "edges", "adjacency") and spec.weight is None
    return not named and spec.header is None and (spec.delimiter is None or lookalike == "sif")


def find_table_format(head: Head) -> ModuleType | None:
    """For a table of vertices: the module that has `open_groups` for it, or None if it is text."""
    if module := next((module for module in (parquet, arrow) if module.recognises(head)), None):
        return module
    refuse_if_no_graph(head)
    return None
