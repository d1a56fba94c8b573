"""The summary of a run that is printed on standard output."""

from typing import Any

from pregel.errors import printable
from pregel.job.report.contents import Report, Rows
from pregel.job.report.wording import cell, column_names, counted, graph_in_words, is_table, run_in_words

_MOST_ROWS = 20
_MOST_ENTRIES = 40


def summarise(report: Report, first_rows: Rows) -> str:
    lines = [report["input"]["text"]] if report["input"].get("text") else []
    lines += [f"Graph: {graph_in_words(report)}.", f"Ran {report['program']}: {run_in_words(report)}."]
    times = [f"{phase} {spent:.2f} s" for phase, spent in report["seconds"].items() if spent]
    lines += [f"Time: {', '.join(times)}."]
    lines = [printable(line) for line in lines]
    if report["summary"]:
        lines += ["", *_answer(report["summary"]), ""]
    if report["output"] is not None:
        shape = f" ({counted(report['rows'], 'row')} of {','.join(report['columns'])})" if report["columns"] else ""
        lines += [printable(f"Wrote {report['output']}{shape}.")]
    elif report["columns"]:
        start = "; it starts:" if report["rows"] > len(first_rows) else ":" if first_rows else "."
        lines += [f"The result has {counted(report['rows'], 'row')}{start}", *aligned(first_rows)]
        lines += ["Nothing was written. To keep the result, add -o FILE.csv (or .tsv, .parquet)."]
    return "\n".join(lines)


def aligned(rows: Rows) -> list[str]:
    """Columns under their names: text to the left, numbers to the right."""
    names = column_names(rows)
    grid = [[printable(cell(value)) for value in row] for row in [names, *([*map(row.get, names)] for row in rows)]]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    aligns = [str.ljust if any(isinstance(row.get(name), str) for row in rows) else str.rjust for name in names]
    return [
        "    " + "  ".join(align(text, width) for align, text, width in zip(aligns, row, widths, strict=True)).rstrip()
        for row in grid
        if row
    ]


def _shortened(rows: Rows) -> list[str]:
    """A long table loses its middle, since either end may hold the headline."""
    half, hidden = _MOST_ROWS // 2, len(rows) - _MOST_ROWS
    if hidden <= 1:
        return aligned(rows)
    lines = aligned(rows[:half] + rows[-half:])
    return [*lines[:-half], f"    ... {hidden} more in the --report", *lines[-half:]]


def _answer(summary: dict[str, Any]) -> list[str]:
    lines = []
    for name, value in list(summary.items())[:_MOST_ENTRIES]:
        if is_table(value):
            lines += [printable(f"  {name}:"), *_shortened(value)]
        else:
            lines += [printable(f"  {name}: {'none' if value is None else cell(value)}")]
    hidden = len(summary) - _MOST_ENTRIES
    return lines + [f"  ... {hidden} more in the --report"] * (hidden > 0)
