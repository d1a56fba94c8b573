"""What a job says about its input. Everything but the path is worked out from the file unless it is given."""

from dataclasses import dataclass
from typing import Annotated, Literal

Format = Literal[
    "edges", "adjacency", "parquet", "arrow", "mtx", "metis", "dimacs", "pajek", "graphml", "gml", "gra", "ecg",
    "matrix", "gexf", "sif", "giraph", "npy", "npz",
]  # fmt: skip

Word = Annotated[str, "as written in a cell"]


@dataclass(frozen=True)
class InputSpec:
    """The keys under `input:` in a job file."""

    path: str  # a file, a folder of part files, or a glob
    directed: bool | None = None
    vertices: str | None = None  # a file of more vertices, one a line
    duplicates: Literal["merge", "keep"] = "merge"  # acted on when the graph is built
    format: Format | None = None
    delimiter: str | None = None  # one character, "::", "tab", or "whitespace" for any run of spaces and tabs
    header: bool | None = None
    encoding: str | None = None
    comments: str | None = None  # the characters that begin a comment line; "" for none
    quotes: bool | None = None  # false: a double quote is an ordinary character
    # Columns, by name or by number. The first column is 1. A list of them makes one id of their cells.
    source: int | str | list[int | str] | None = None
    target: int | str | list[int | str] | None = None
    weight: int | str | None = None
    bipartite: bool | None = None  # whether sources and targets are separate kinds of vertex
    missing: list[Word] | None = None  # the words that, like an empty cell, are no id
    bad_lines: Literal["error", "skip"] = "error"
    offsets: str | None = None  # of a .gra file: where each vertex's record starts
    sheet: str | None = None  # of an Excel workbook, by name
