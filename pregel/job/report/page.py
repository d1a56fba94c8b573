"""The run report as one page that needs no script and no other file."""

import html
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

from pregel.errors import printable
from pregel.job.report.charts import bar_chart, escape, is_plottable, line_chart, waiting_map
from pregel.job.report.contents import Report, Rows
from pregel.job.report.wording import cell, column_names, counted, graph_in_words, in_bytes, is_table, run_in_words

_MOST_TABLE_ROWS = 2000
_MOST_BARS = 25
_MOST_RANKS = 64
_MOST_RANKS_IN_TABLE = 8
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def render_page(report: Report, first_rows: Rows) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    source = report["input"].get("path")
    title = escape(report["program"] + (f" on {source}" if source else ""))
    sections = {
        "The answer": _answer(report, first_rows),
        "The input": _input(report),
        "Supersteps": _supersteps(report),
        "Time and memory": _resources(report),
    }
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title><style>{style}</style></head><body><h1>{title}</h1>",
        _paragraph(run_in_words(report) + ".", "remark"),
        *(_paragraph(warning, "warning") for warning in report["warnings"]),
        *(f"<h2>{name}</h2>{body}" for name, pieces in sections.items() if (body := "\n".join(pieces))),
        f"<footer>pregel {escape(report['pregel_version'])}</footer></body></html>\n",
    ]
    return "\n".join(parts)


def _answer(report: Report, first_rows: Rows) -> Iterator[str]:
    yield _tiles({name: value for name, value in report["summary"].items() if not is_table(value)})
    for name, rows in report["summary"].items():
        if is_table(rows):
            yield f"<h3>{escape(name)}</h3>" + _panels([_table(rows), _chart_of(rows)])
    if first_rows:
        yield f"<h3>The first {len(first_rows)} of {counted(report['rows'], 'row')}</h3>" + _table(first_rows)
    if report["output"] is not None:
        yield _paragraph(f"Written to {report['output']}.")
    for entry in report["programs"]:
        if given := {name: value for name, value in entry["params"].items() if value not in (None, [])}:
            listing = "; ".join(f"{name} = {cell(value)}" for name, value in given.items())
            yield _paragraph(f"Parameters of {entry['program']}: {listing}.", "remark")


def _chart_of(rows: Rows) -> str:
    """The last column against the first: points where both are quantities, and bars where the first is a name."""
    names = column_names(rows)
    pairs: list[Any] = [(row.get(names[0]), row[names[-1]]) for row in rows if is_plottable(row.get(names[-1]))]
    if len(names) < 2 or len(pairs) < 2:
        return ""
    labels, values = zip(*pairs, strict=True)
    title = f"{names[-1]} by {names[0]}"
    is_scale = (
        names[0] != "id" and all(map(is_plottable, labels)) and list(labels) in (sorted(labels), sorted(labels)[::-1])
    )
    if is_scale and len(pairs) > 8:
        return line_chart(title, str(names[0]), {"": sorted(pairs)}, joined=False)
    return bar_chart(title, labels[:_MOST_BARS], {str(names[-1]): values[:_MOST_BARS]}) if min(values) >= 0 else ""


def _input(report: Report) -> Iterator[str]:
    if report["input"].get("text"):
        yield _paragraph(report["input"]["text"])
    yield _paragraph(graph_in_words(report) + ".")


def _supersteps(report: Report) -> Iterator[str]:
    steps = report["steps"]
    if not steps:
        return
    if len(steps) < report["supersteps"]:
        yield _paragraph(f"These are {len(steps)} of the {report['supersteps']} supersteps.", "remark")
    starts = [
        (at, step["program"])
        for at, step in enumerate(steps)
        if at == 0 or step["superstep"] <= steps[at - 1]["superstep"]
    ]
    if len(starts) > 1:
        listing = ", ".join(f"{name} from {at}" for at, name in starts[:_MOST_BARS])
        yield _paragraph(f"The charts number the programs' supersteps in one run: {listing}.", "remark")
    numbers = [at + steps[0]["superstep"] for at in range(len(steps))]
    titles = {"active": "Active vertices", "messages": "Messages", "bytes": "Bytes sent between ranks"}
    series = {title: [step[key] for step in steps] for key, title in titles.items()}
    for name in column_names([step["aggregates"] for step in steps]):
        series[f"Aggregate: {name}"] = [step["aggregates"].get(name) for step in steps]
    charts = []
    for title, values in series.items():
        points = [(number, value) for number, value in zip(numbers, values, strict=True) if _is_measure(value)]
        if any(value for _, value in points):
            charts.append(line_chart(title, "superstep", {"": points}))
    computing, waiting = _rank_times(steps)
    times = {"computing": computing.max(axis=1).tolist(), "waiting": waiting.max(axis=1).tolist()}
    lines: dict[str, Any] = {name: list(zip(numbers, values, strict=True)) for name, values in times.items()}
    charts.append(line_chart("Most seconds on any rank", "superstep", lines))
    if report["ranks"] > 1:
        charts.append(waiting_map("Each rank's share", computing[:, :_MOST_RANKS], waiting[:, :_MOST_RANKS]))
    yield _panels(charts)
    yield f"<details><summary>The figures for each superstep</summary>{_table([*map(_step_row, steps)])}</details>"


def _is_measure(value: Any) -> bool:
    """The extremes of int64 are what Min and Max hold when nothing was added."""
    return is_plottable(value) and value not in (2**63 - 1, -(2**63))


def _step_row(step: dict[str, Any]) -> dict[str, Any]:
    row = {key: step[key] for key in ("program", "superstep", "active", "messages", "bytes")}
    row["delivery"] = ", ".join(dict.fromkeys(step["delivery"]))
    for rank, times in enumerate(zip(step["computing"][:_MOST_RANKS_IN_TABLE], step["waiting"], strict=False)):
        row |= {
            f"rank {rank} computing (ms)": round(times[0] * 1000, 3),
            f"rank {rank} waiting (ms)": round(times[1] * 1000, 3),
        }
    return row | {f"aggregate {name}": value for name, value in step["aggregates"].items()}


def _rank_times(steps: Rows) -> list[np.ndarray]:
    """Seconds computing and seconds waiting, with a row for each superstep and a column for each rank."""
    ranks = max(len(step["computing"]) for step in steps)  # a resumed run may have had another number
    return [
        np.array([step[key] + [0.0] * (ranks - len(step[key])) for step in steps]) for key in ("computing", "waiting")
    ]


def _resources(report: Report) -> Iterator[str]:
    totals = {
        "sent between ranks": in_bytes(report["bytes_sent"]),
        "most memory on a rank": in_bytes(max(report["peak_rss_bytes"])),
    }
    yield _tiles({phase: f"{spent:.3f} s" for phase, spent in report["seconds"].items()} | totals)
    if report["steps"]:
        computing, waiting = (times.sum(axis=0)[:_MOST_RANKS].tolist() for times in _rank_times(report["steps"]))
        ranks = [f"rank {rank}" for rank in range(len(computing))]
        memory = [{"rank": rank, "peak memory": in_bytes(peak)} for rank, peak in enumerate(report["peak_rss_bytes"])]
        yield _panels(
            [bar_chart("Seconds in supersteps", ranks, {"computing": computing, "waiting": waiting}), _table(memory)]
        )


def _paragraph(text: str, kind: str = "plain") -> str:
    return f'<p class="{kind}">{html.escape(printable(text))}</p>'


def _tiles(values: dict[str, Any]) -> str:
    tiles = [f"<div><dt>{escape(name)}</dt><dd>{escape(value) or 'none'}</dd></div>" for name, value in values.items()]
    return f"<dl>{''.join(tiles)}</dl>" if tiles else ""


def _panels(panels: list[str]) -> str:
    return f'<div class="panels">{"".join(panels)}</div>'


def _table(rows: Rows) -> str:
    shown = rows[:_MOST_TABLE_ROWS]
    styles = {
        name: ' class="text"' * any(isinstance(row.get(name), str) for row in shown) for name in column_names(shown)
    }
    lines = ["".join(f"<th{style}>{escape(name)}</th>" for name, style in styles.items())]
    lines += ["".join(f"<td{style}>{escape(row.get(name))}</td>" for name, style in styles.items()) for row in shown]
    rest = (
        _paragraph(f"{len(rows) - len(shown)} more are in the JSON report.", "remark") if len(rows) > len(shown) else ""
    )
    return f'<div class="scroll"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table>{rest}</div>'
