import contextlib
import os
import pty
import re
import select
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from job.running import PATIENCE_SECONDS, pregel_run, started, wait_until, write_ring

from pregel.comm import simulate
from pregel.graph.table import Table
from pregel.job.report import charts, progress
from pregel.job.report.first_rows import first_rows
from pregel.job.report.page import render_page
from pregel.job.report.summary import summarise

MARKUP = '<img src=x onerror="alert(1)">&amp;</svg>'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_shows_the_run_and_keeps_ids_as_text(command, folder):
    (folder / "<b>.tsv").write_text(f"source\ttarget\na\t{MARKUP}\nb\t{MARKUP}\nb\t\x1b[0m\n")
    assert command("pagerank", "<b>.tsv", "--simulate", 2, "--report", "page.html").status == 0
    page = Page((folder / "page.html").read_text())
    assert not page.tags & {"img", "b", "script", "link"} and not page.attributes & {"src", "href", "onerror"}
    expected = {
        MARKUP,
        "\\x1b[0m",
        "pagerank on <b>.tsv",
        "rank by id",
        "Active vertices",
        "Messages",
        "Each rank's share",
    }
    assert expected <= set(page.texts)
    assert any(text.startswith("Aggregate: change") for text in page.texts)


plain_values = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.just(MARKUP + "\x9b")
names = st.sampled_from(["id", "k", MARKUP])
tables = st.lists(st.dictionaries(names, plain_values), max_size=30)


def test_any_summary_can_be_shown(report_of):
    report = report_of("programs.py:Distances", "graph.txt", "-p", "source=1")

    @given(st.dictionaries(names, plain_values | tables | st.lists(plain_values)), st.lists(plain_values, min_size=4))
    def check(summary, aggregates):
        steps = [
            step | {"aggregates": {MARKUP: value}} for step, value in zip(report["steps"], aggregates, strict=False)
        ]
        changed = report | {"summary": summary, "steps": steps}
        text = summarise(changed, [])
        assert text.replace("\n", "").isprintable() and text.count("\n") < 90
        page = render_page(changed, [])
        assert "img" not in Page(page).tags and not re.search(r'="[^"]*\b(nan|inf)\b', page)

    check()


@pytest.mark.parametrize("values", [[1e-9, 3e-4, 2.0], [0, 1, 20000], [5, 5], [-3.5, 2], [0.1]])
def test_points_lie_where_the_axis_says(values):
    drawing = charts.line_chart("", "", {"": list(enumerate(values))})
    ticks = re.findall(r'<path class="grid" d="M\d+ ([\d.]+)H\d+"/><text[^>]*>([^<]+)<', drawing)
    heights, labels = (
        [float(y) for y, _ in ticks],
        [float(text.replace("k", "e3").replace("M", "e6")) for _, text in ticks],
    )
    assert np.diff(heights) == pytest.approx(heights[1] - heights[0], abs=0.11)
    scale = (lambda numbers: np.log10(np.maximum(numbers, 1e-99))) if "log scale" in drawing else np.array
    drawn = [float(y) for y in re.findall(r'cy="([\d.]+)"', drawing)]
    assert drawn == pytest.approx(np.interp(scale(values), scale(labels), heights), abs=0.2)


@given(st.lists(st.tuples(st.none() | st.integers(0, 3), st.none() | st.sampled_from([-1.5, 0.0, 2.0])), max_size=60))
def test_the_first_rows_are_those_of_the_sorted_result(rows):
    def shown(comm):
        own = rows[comm.rank :: comm.size]
        columns = {"a": np.array([a or 0 for a, _ in own], np.int64), "b": np.array([b for _, b in own], np.float64)}
        return first_rows(comm, Table(columns, missing={"a": np.array([a is None for a, _ in own], bool)}))

    ordered = sorted(rows, key=lambda row: [(value is None, value or 0) for value in row])
    assert simulate(2, shown) == [[{"a": a, "b": b} for a, b in ordered[:10]]] * 2


def test_a_log_gets_plain_lines_from_one_rank(command, monkeypatch):
    arguments = ["programs.py:Distances", "graph.txt", "-p", "source=1", "--simulate", 2]
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    monkeypatch.setattr(progress, "_LONGEST_GAP_SECONDS", 0)
    lines = command(*arguments).err.splitlines()
    assert all(re.fullmatch(r"\[\d+ s\] [\w :,%]+", line) for line in lines)
    assert sum(line.endswith("distributing") for line in lines) == 1
    assert any(line.endswith("reading 100%") for line in lines) and any(
        "Distances: superstep" in line for line in lines
    )
    assert command(*arguments, "--quiet").err == ""


@pytest.mark.mpi
def test_a_terminal_gets_a_live_line_through_mpiexec(folder):
    write_ring(20)
    screen, terminal = pty.openpty()
    seen = bytearray()

    def shows(pattern):
        with contextlib.suppress(OSError):
            while select.select([screen], [], [], 0)[0]:
                seen.extend(os.read(screen, 1 << 16))
        return re.search(pattern, seen)

    job = pregel_run("programs.py:Counter", "ring.txt", "-o", "out.csv", ranks=2)
    with started(job, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        wait_until(lambda: shows(rb"\r\x1b\[2K[^\r]*(Counter: superstep|computing)"), process)
        Path("go").touch()
        summary, _ = process.communicate(timeout=PATIENCE_SECONDS)
    assert shows(rb"\x1b\[2K$")  # the line is wiped at the end
    assert "Wrote out.csv" in summary and "\x1b" not in summary
    os.close(screen), os.close(terminal)
