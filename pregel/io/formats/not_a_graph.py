"""Recognising files that are often mistaken for a graph, so that the error can say what they are."""

import re

from pregel.errors import InputError
from pregel.io.files.head import Head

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
    (rb"(?s)<\?xml|<!--|<!DOCTYPE|<\w+(\s+[\w:]+=|>\s*<)", f"is XML, but not GraphML. {_EXPORT}"),
    (rb'\{\s*("[^"\n]*"\s*:|\}\s*\Z)|\[\s*([\[{]|\]\s*\Z)', f"is JSON, which is not read as a graph. {_EXPORT}"),
    (rb'(?i)(strict\s+)?(di)?graph(\s+("[^"\n]*"|\w+))?\s*\{', f"is a Graphviz DOT file, which is not read. {_EXPORT}"),
    (rb"(?i)nodedef>", f"is a GDF file, which is not read. {_EXPORT}"),
    (rb"(?i)dl[\s,]+n\s*=", f"is a UCINET DL file, which is not read. {_EXPORT}"),
    (rb"%PDF-|\{\\rtf", "is a document, not a graph. Save the edges as plain text."),
]
_BINARIES = [
    (rb"\xd0\xcf\x11\xe0", "is an Excel or Office file. Save the edges as CSV."),
    (
        rb"Rar!|7z\xbc\xaf|\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY|\x1f\x9d",
        "is packed in a way that is not read. Unpack it.",
    ),
    (rb"\x93NUMPY", "is a NumPy array. Load it in Python and give it to pregel.run."),
    (rb"\x80[\x02-\x05]", f"is a Python pickle, which is never loaded. {_EXPORT}"),
    (rb"\x89HDF|MATLAB|SQLite format|ORC\x0a|Obj\x01", f"is in a binary format that is not read. {_EXPORT}"),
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


def _is_binary(head: Head) -> bool:
    """Text has few control characters, though a name may hold the odd one."""
    start = head.text[:4096]
    controls = len(re.findall(rb"[\0-\x08\x0e-\x19\x1c-\x1f]", start))
    return start[:64].count(0) > 2 or (controls > 8 and controls > len(start) // 25)
