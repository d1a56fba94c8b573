"""Recognising files that are often mistaken for a graph, so that the error can say what they are."""

import re

from pregel.errors import InputError
from pregel.io.files.head import Head
from pregel.io.text.records import is_number

_EXPORT = "Export its edges as CSV, Parquet or GraphML."
_FAILED_DOWNLOADS = [
    (
        rb"version https://git-lfs",
        "is a Git LFS pointer, not the graph itself. Fetch the graph with `git lfs pull`.",
    ),
    (rb"(\.\./)*/?(\.git/)?annex/objects/", "is a git-annex pointer. Fetch the graph with `git annex get`."),
    (
        rb"(?is)(<\?xml[^>]*>\s*)?(<!--.{0,2000}?-->\s*)?<(!doctype\s+html|html|head|body|title|meta|h1)[\s>]",
        "is an HTML page, not a graph: probably an error or a preview. Download the raw file.",
    ),
    (
        rb"(?i)(error:? *)?([45]\d\d:? +)?(not found|forbidden|unauthorized|access denied|bad gateway|"
        rb"internal server error|service unavailable|too many requests)\.?\s*\Z",
        "is a web server's error message, not a graph. Download the file again.",
    ),
]
_OTHER_TEXTS = [
    (rb"(?s)<\?xml|<!--|<!DOCTYPE|<\w+(\s+[\w:]+=|>\s*<)", f"is XML, but not GraphML or GEXF. {_EXPORT}"),
    (rb'\{\s*("[^"\n]*"\s*:|\}\s*\Z)|\[\s*([\[{]|\]\s*\Z)', f"is JSON, which is not read as a graph. {_EXPORT}"),
    (
        rb"(?i)(\s|/\*([^*]|\*(?!/))*\*/|(//|#)[^\r\n]*[\r\n])*"
        rb'(strict\s+)?(di)?graph(\s*"[^"]*"|\s+[\w.\x80-\xff-]+)?\s*\{',
        f"is a Graphviz DOT file, which is not read. {_EXPORT}",
    ),
    (rb"(Weighted)?Adjacency(Hyperg|G)raph\s+\d", f"is in Ligra's adjacency format, which is not read. {_EXPORT}"),
    (
        rb"([^\r\n]*\r?\n){2}(?i:[rcpiq][suhzr][ae]) {6,}\d+ +\d+ +\d+",
        "is a Harwell-Boeing or Rutherford-Boeing matrix, which is not read. Get it in Matrix Market form.",
    ),
    (rb"(?i)nodedef>", f"is a GDF file, which is not read. {_EXPORT}"),
    (rb"(?i)dl[\s,]+n\s*=", f"is a UCINET DL file, which is not read. {_EXPORT}"),
    (rb"%PDF-|\{\\rtf", "is a document, not a graph. Save the edges as plain text."),
]
_BINARIES = [
    (rb"\xd0\xcf\x11\xe0", "is an old Excel or Office file. Save the edges as xlsx or CSV."),
    (
        rb"Rar!|7z\xbc\xaf|\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY|\x1f\x9d",
        "is packed in a way that is not read. Unpack it.",
    ),
    (rb"\x93NUMPY", "is a NumPy array, which is read only as edges. Give it as input.path, with no input.format."),
    (rb"\x80[\x02-\x05]", f"is a Python pickle, which is never loaded. {_EXPORT}"),
    (rb"MATLAB", "is a MATLAB file, which is not read. Save its matrix as Matrix Market or as SciPy's .npz."),
    (rb"\x89HDF|SQLite format|ORC\x0a|Obj\x01", f"is in a binary format that is not read. {_EXPORT}"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "is a picture, not a graph. Check the path."),
]


def refuse_if_no_graph(head: Head, may_be_binary: bool = False, is_certain: bool = False) -> None:
    """`is_certain` says that the job names the format, so only a failed download is worth pointing out."""
    start, binary = head.text[:4096].lstrip(), _is_binary(head)
    texts = _FAILED_DOWNLOADS if is_certain or may_be_binary else _FAILED_DOWNLOADS + _OTHER_TEXTS
    problems = [problem for pattern, problem in texts if re.match(pattern, start)]
    if binary and not may_be_binary:
        problems += [problem for pattern, problem in _BINARIES if re.match(pattern, head.raw)]
        problems += ["is binary, in no known format. If it is .ecg or .gra, set input.format; if text, input.encoding."]
    if problems:
        raise InputError(f"{head.file.label} {problems[0]}")


def refuse_if_lgl(head: Head) -> None:
    """LGL has a line `# vertex`, and then a line `neighbour` or `neighbour weight` for each of its edges."""
    if not re.match(rb"\s*# \S+[ \t]*[\r\n]", head.text):
        return
    rows = [row for line in head.text[:20_000].decode("latin-1").splitlines()[:200] if (row := line.split())]
    marked = [at for at, row in enumerate(rows) if row[0] == "#"]
    neighbours = [row for row in rows if row[0] != "#"]
    if not neighbours or any(len(row) > 2 or not all(map(is_number, row[1:])) for row in neighbours):
        return
    # An edge list with comments has the same shape if all of the vertices and weights are integers.
    is_unlike_edges = sum(len(row) == 1 or not row[1].isdigit() for row in neighbours) * 2 > len(neighbours)
    names_recur = {rows[at][-1] for at in marked[1:]} & {row[0] for row in neighbours}
    are_spread = marked[-1] >= len(marked) and all(len(rows[at]) == 2 for at in marked)
    if head.suffix == ".lgl" or (are_spread and (is_unlike_edges or len(names_recur) > 1)):
        raise InputError(
            f"{head.file.label} is an LGL file, which is not read. Load it with igraph.Graph.Read_Lgl, then give the "
            "graph to pregel.run or save it with write_ncol. If it is a list of edges, set input.format: edges."
        )


def _is_binary(head: Head) -> bool:
    """Text has few control characters, though a name may hold the odd one."""
    start = head.text[:4096]
    controls = len(re.findall(rb"[\0-\x08\x0e-\x19\x1c-\x1f]", start))
    return start[:64].count(0) > 2 or (controls > 8 and controls > len(start) // 25)
