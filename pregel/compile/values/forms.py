"""The interpreted and the compiled functions for a declared type, under the same names."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.values import compiled_arrays, compiled_fitting, compiled_packing, fitting, packing
from pregel.program.shapes import Field


class Form(NamedTuple):
    wrap: Callable[[Any], Any]  # makes a plain function callable in this mode
    fitter_of: Callable[[Field, str], Any]  # (value) -> value
    appender_of: Callable[[Field], Any]  # (buffer, value)
    writer_of: Callable[[Field], Any]  # (words, at, value), for a fixed size
    reader_of: Callable[[Field], Any]  # (words, at) -> (value, end)
    viewer_of: Callable[[Field], Any]  # (words, at) -> array. It may be a copy, or the words themselves


def _copying_viewer(field: Field) -> Callable[[Any, int], Any]:
    """Interpreted code can keep an array for longer than its words last."""
    read = packing.reader_of(field)
    return lambda words, at: read(words, at)[0]


INTERPRETED = Form(
    lambda function: function,
    fitting.fitter_of,
    packing.appender_of,
    packing.writer_of,
    packing.reader_of,
    _copying_viewer,
)
COMPILED = Form(
    inlined,
    compiled_fitting.fitter_of,
    compiled_packing.appender_of,
    compiled_packing.writer_of,
    compiled_packing.reader_of,
    compiled_arrays.viewer_of,
)
