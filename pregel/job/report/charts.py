"""Charts as inline SVG. Colours come from the page's style sheet, and every label is escaped here."""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pregel.errors import printable
from pregel.job.report.wording import cell

_WIDTH, _HEIGHT = 480, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 16, 10, 38
_MOST_POINTS = 400
_MOST_CELLS = 100  # across a heat map
_LABEL_LETTERS = 26

Points = Sequence[tuple[float, float]]


def escape(value: Any) -> str:
    """Any value as text that is safe in an element and in an attribute."""
    return html.escape(printable(cell(value)))


def is_plottable(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def line_chart(title: str, x_name: str, series: dict[str, Points], joined: bool = True) -> str:
    """An axis is logarithmic where its values span orders of magnitude; the x axis only if points are not `joined`."""
    xs, ys = zip(*(point for points in series.values() for point in points), strict=True)
    x_axis = _Axis(xs, _LEFT, _WIDTH - _RIGHT, may_be_log=not joined, from_zero=False)
    y_axis = _Axis(ys, _HEIGHT - _BOTTOM, _TOP, may_be_log=True, from_zero=True)
    parts = []
    for tick in y_axis.ticks:
        y = y_axis.place(tick)
        parts += [
            f'<path class="grid" d="M{_LEFT} {y:.1f}H{_WIDTH - _RIGHT}"/>',
            _text(_LEFT - 6, y + 4, _short(tick), "end"),
        ]
    parts += [_text(x_axis.place(tick), _HEIGHT - _BOTTOM + 16, _short(tick)) for tick in x_axis.ticks]
    parts += [_text((_LEFT + _WIDTH - _RIGHT) / 2, _HEIGHT - 4, x_name + x_axis.remark)]
    for colour, points in enumerate(series.values()):
        placed = [(x_axis.place(x), y_axis.place(y), x, y) for x, y in _thinned(points)]
        if joined:
            parts += [f'<polyline class="c{colour}" points="{" ".join(f"{x:.1f},{y:.1f}" for x, y, _, _ in placed)}"/>']
        if not joined or len(placed) <= 60:
            parts += [_dot(x, y, colour, f"{x_name} {at}: {cell(value)}") for x, y, at, value in placed]
    return _figure(title + y_axis.remark, parts, _HEIGHT, list(series) if len(series) > 1 else [])


def bar_chart(title: str, labels: Sequence[Any], series: dict[str, Sequence[float]]) -> str:
    """A bar for each label, with the series end to end. Values are not negative."""
    rows = list(zip(*series.values(), strict=True))
    names = [printable(cell(label)) for label in labels]
    left = 14 + 7 * min(max(map(len, names)), _LABEL_LETTERS + 1)
    scale = (_WIDTH - left - 76) / (max(map(sum, rows)) or 1)
    parts = []
    for index, (name, values) in enumerate(zip(names, rows, strict=True)):
        x, y = float(left), 4 + 20 * index
        parts += [_text(left - 6, y + 12, name[:_LABEL_LETTERS] + "…" * (len(name) > _LABEL_LETTERS), "end")]
        for colour, (kind, value) in enumerate(zip(series, values, strict=True)):
            parts += [_box(x, y, value * scale, 15, f'class="c{colour}"', f"{name}, {kind}: {cell(value)}")]
            x += value * scale
        parts += [_text(x + 5, y + 12, _short(sum(values)), "start")]
    return _figure(title, parts, 8 + 20 * len(rows), list(series) if len(series) > 1 else [])


def waiting_map(title: str, computing: np.ndarray, waiting: np.ndarray) -> str:
    """A row for each rank and a cell for each superstep, or run of them, split between computing and waiting."""
    steps, ranks = computing.shape
    starts = np.unique(np.linspace(0, steps, min(steps, _MOST_CELLS), endpoint=False).astype(int))
    busy, idle = np.add.reduceat(computing, starts), np.add.reduceat(waiting, starts)
    width, height = (_WIDTH - _LEFT - _RIGHT) / len(starts), max(14, 120 // ranks)
    parts = []
    for rank in range(ranks):
        top = 4 + rank * (height + 3)
        parts += [_text(_LEFT - 6, top + height / 2 + 4, f"rank {rank}", "end")]
        for index, start in enumerate(starts):
            spent = busy[index, rank], idle[index, rank]
            waited, x = height * spent[1] / (sum(spent) or 1), _LEFT + index * width
            hint = f"from superstep {start}: computing {spent[0]:.2g} s, waiting {spent[1]:.2g} s"
            parts += [_box(x, top, width * 0.92, waited, 'class="c1"', hint)]
            parts += [_box(x, top + waited, width * 0.92, height - waited, 'class="c0"', hint)]
    bottom = 18 + ranks * (height + 3)
    parts += [_text(_LEFT, bottom, "0", "start"), _text(_WIDTH - _RIGHT, bottom, str(steps - 1), "end")]
    parts += [_text((_LEFT + _WIDTH - _RIGHT) / 2, bottom, "superstep")]
    return _figure(title, parts, bottom + 6, ["computing", "waiting"])


class _Axis:
    def __init__(self, values: Sequence[float], start: float, end: float, may_be_log: bool, from_zero: bool) -> None:
        least, most = min(values), max(values)
        smallest = max(min((value for value in values if value > 0), default=0), 1e-300)
        self._start, self._end = start, end
        self._scaled: Callable[[float], float] = float
        self.remark = ""
        if may_be_log and least >= 0 and most > 300 * smallest:
            self._low: float = math.floor(math.log10(smallest))
            self._high: float = math.ceil(math.log10(most))
            stride = math.ceil((self._high - self._low) / 6)
            self._high += (self._low - self._high) % stride
            self._low -= stride * (least == 0)  # room for zero, at the foot
            self._scaled = lambda value: max(math.log10(value), self._low) if value > 0 else self._low
            powers = range(int(self._low), int(self._high) + 1, stride)
            self.ticks = [0.0 if least == 0 and power == self._low else 10.0**power for power in powers]
            self.remark = " (log scale)"
            return
        least, most = (min(least, 0), max(most, 0)) if from_zero else (least, most)
        rough = max(most - least, abs(most) * 1e-9, 1e-290) / 5 if most > least else max(abs(most), 1)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        step = max(step, 1) if all(isinstance(value, int) for value in values) else step
        first = math.floor(least / step)
        self.ticks = [step * turn for turn in range(first, max(math.ceil(most / step), first + 1) + 1)]
        self._low, self._high = self.ticks[0], self.ticks[-1]

    def place(self, value: float) -> float:
        return self._start + (self._end - self._start) * (self._scaled(value) - self._low) / (self._high - self._low)


def _thinned(points: Points) -> Points:
    """Few enough points to draw, keeping the highest and the lowest of each stretch."""
    if len(points) <= _MOST_POINTS:
        return points
    size = math.ceil(2 * len(points) / _MOST_POINTS)
    stretches = [points[start : start + size] for start in range(0, len(points), size)]
    return sorted({pick(stretch, key=lambda point: point[1]) for stretch in stretches for pick in (min, max)})


def _short(number: float) -> str:
    for limit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(limit, 1e4) <= abs(number) < 1e12:
            return f"{number / limit:.4g}{suffix}"
    return f"{number:.4g}"


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _dot(x: float, y: float, colour: int, hint: str) -> str:
    return f'<circle class="c{colour}" cx="{x:.1f}" cy="{y:.1f}" r="2.5"><title>{escape(hint)}</title></circle>'


def _box(x: float, y: float, width: float, height: float, style: str, hint: str) -> str:
    shape = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f"<rect {style} {shape}><title>{escape(hint)}</title></rect>"


def _figure(title: str, parts: list[str], height: float, legend: list[str]) -> str:
    keys = "".join(f'<span class="key c{colour}">{escape(name)}</span>' for colour, name in enumerate(legend))
    drawing = f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'
    return f"<figure><figcaption>{escape(title)}{keys}</figcaption>{drawing}</figure>"
