"""Excel workbooks, whose cells are read like those of a CSV file."""

import datetime
import sys

import openpyxl
import pytest

from .reading import read, refusal, write

ROWS = [["Weight", "To", "From"], [0.5, "b; c", 'a, "x"'], [2, 7.0, "b; c", "a note"]]
EDGES = [('a, "x"', "b; c", 0.5), ("b; c", "7", 2)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # whose first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("rows", [ROWS, [["A title"], [], *([None, *row] for row in ROWS), []]])
def test_a_sheet_is_a_table(tmp_path, rows):
    path = workbook(tmp_path / "download", Data=rows)
    for graph in (read(path, weighted=True), read(path, ranks=3, weighted=True, piece=9)):
        assert graph.edges == EDGES and "(xlsx, sheet 'Data', " in graph.description["text"]


def test_a_sheet_is_a_matrix(tmp_path):
    rows = [[None, None, "a", "b", "c"], [None, "a", None, 2], [None, "b", 0, 0, True], [None, "c"]]
    assert read(workbook(tmp_path / "m.xlsx", M=rows), weighted=True).edges == [("a", "b", 2), ("b", "c", 1)]


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Nodes=[["Id", "Label"], [9, "z"]], Notes=[["x", "y"]], Edges=[[1, 2]])
    graph = read(path, ranks=2, vertices=str(path))
    assert (graph.edges, graph.vertices, graph.warnings) == ([(1, 2)], [1, 2, 9], [])
    path = workbook(path, Cover=[["A note"]], First=[[1, 2]], Second=[[3, 4]])
    assert "'First' was read, and not 'Second'. To choose a sheet, set input.sheet" in read(path, ranks=2).warnings[0]
    graph = read(path, ranks=2, sheet="second")
    assert (graph.edges, graph.warnings) == ([(3, 4)], [])
    assert "Did you mean 'Second'?" in refusal(path, ranks=2, sheet="Secnod")
    assert "input.sheet does not apply" in refusal(write(tmp_path, "1 2\n"), sheet="First")


def test_refusals(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", Data=[*ROWS, [datetime.date(2020, 1, 31), "c", "d"]])
    assert "a.xlsx, row 4: the weight '2020-01-31' is not" in refusal(path, ranks=2, weighted=True)
    assert "cut off" in refusal(write(tmp_path, path.read_bytes()[:-30]), ranks=2)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install openpyxl" in refusal(path, ranks=2)
