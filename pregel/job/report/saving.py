"""Saving the run report, as JSON or as a page."""

import json
from pathlib import Path

from pregel.errors import InputError
from pregel.io.files import atomic
from pregel.job.report.contents import Report, Rows, plain


def check_report_name(path: str) -> None:
    if not is_page(path) and Path(path).suffix.lower() != ".json" and not atomic.is_stream(Path(path)):
        raise InputError(f"the report {path} does not name a format. Give a file name that ends in .json or .html.")


def is_page(path: str) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def save_report(report: Report, first_rows: Rows, path: str) -> None:
    """Write the report from this rank alone."""
    if is_page(path):
        from pregel.job.report.page import render_page

        text = render_page(report, first_rows)
    else:
        lines = [f"{json.dumps(key)}: {json.dumps(plain(value))}" for key, value in report.items()]
        text = "{\n  " + ",\n  ".join(lines) + "\n}\n"
    atomic.write_whole(Path(path), text.encode("utf-8", "backslashreplace"))
