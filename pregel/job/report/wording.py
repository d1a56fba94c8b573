"""A report's figures in words, as the terminal and the page both show them."""

import enum
import functools
from typing import Any

import numpy as np

from pregel.io import wording
from pregel.io.composite.json_text import as_json_data
from pregel.job.report.contents import Report, Rows

_LONGEST_CELL = 200

counted = functools.partial(wording.counted, separator="")  # reports do not group thousands


def cell(value: Any) -> str:
    """One value. Integers have no separators, since they may be ids."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, enum.Enum | set | frozenset | np.ndarray | np.generic):
        return cell(as_json_data(value))
    if isinstance(value, list | tuple):
        text = ", ".join(map(_item, value[:_LONGEST_CELL])) or "none"
    elif isinstance(value, dict):
        text = ", ".join(f"{cell(key)} {_item(item)}" for key, item in value.items())
    else:
        text = str(value)
    return _shortened(text, _LONGEST_CELL)


def _item(value: Any) -> str:
    is_container = isinstance(value, list | tuple | set | frozenset | dict | np.ndarray)
    return literal(value, _LONGEST_CELL) if is_container else cell(value)


def literal(value: Any, longest: int) -> str:
    """A value with its brackets, and with floats as short as in `cell`."""

    def written(data: Any) -> str:
        if isinstance(data, list):
            return f"[{', '.join(map(written, data[:longest]))}]"
        if isinstance(data, dict):
            return "{" + ", ".join(f"{key}: {written(item)}" for key, item in [*data.items()][:longest]) + "}"
        return "none" if data is None else cell(data)

    return _shortened(written(as_json_data(value)), longest)


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[:longest] + "..."


def in_bytes(size: float) -> str:
    power = next((power for power in (4, 3, 2, 1) if size >= 1024**power), 0)
    return f"{size / 1024**power:.1f} {' KMGT'[power]}iB" if power else f"{size:.0f} B"


def is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) and row for row in value)


def column_names(rows: Rows) -> list[Any]:
    return list(dict.fromkeys(name for row in rows for name in row))


def graph_in_words(report: Report) -> str:
    sizes = f"{counted(report['vertices'], 'vertex', 'vertices')}, {counted(report['edges'], 'edge')}"
    if report["mode"] is None:  # a tool, which builds no graph
        return sizes
    return f"{sizes}; {counted(report['loops'], 'loop')} met, {counted(report['repeats'], 'repeat')} merged"


def run_in_words(report: Report) -> str:
    ranks = counted(report["ranks"], "rank")
    if report["mode"] is None:
        return ranks
    parts = [f"{counted(report['supersteps'], 'superstep')} and {counted(report['messages'], 'message')}"]
    parts[0] += f" on {ranks} of {counted(report['threads'], 'thread')}"
    parts += ["interpreted"] if report["mode"] == "python" else []
    parts += [] if report["resumed_from"] is None else [f"resumed from superstep {report['resumed_from']}"]
    return ", ".join(parts)
