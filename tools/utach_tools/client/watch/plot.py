"""A line plot in Braille cells, each of 2 by 4 dots."""

from collections.abc import Sequence

from rich.text import Text

from utach_tools.client.watch.trend import View
from utach_tools.sim.faces import DIM

Points = Sequence[tuple[float, float | None]]

_BLANK = 0x2800
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row, then column
_LABEL_CELLS = 10
_TRACE = "#58a6ff"


def plot(points: Points, view: View, span_s: int, width: int, height: int) -> Text:
    columns, rows = width - _LABEL_CELLS - 2, height - 1
    if columns < 1 or rows < 2:
        return Text()
    values = [value for _, value in points if value is not None]
    low, high = _scale(values or [0], view)
    labels = {0: high, rows - 1: low} | ({rows // 2: (low + high) / 2} if rows % 2 else {})
    lines = [
        Text.assemble(
            (f"{view.text(labels[row]):>{_LABEL_CELLS}} ┤" if row in labels else "│", DIM),
            (cells, _TRACE),
        )
        for row, cells in enumerate(trace(points, low, high, columns, rows))
    ]
    lines.append(Text(f"{f' {span_s} s ago ':─<{columns - 4}} now", DIM))
    for line in lines:
        line.align("right", width)
    return Text("\n").join(lines)


def trace(points: Points, low: float, high: float, columns: int, rows: int) -> list[str]:
    """Neighbours are joined as steps, since a reading holds until the next; a gap parts them."""
    cells = [[_BLANK] * columns for _ in range(rows)]
    last = None
    for place, value in points:
        if value is None:
            last = None
            continue
        x = round(place * (2 * columns - 1))
        y = round((high - value) / (high - low) * (4 * rows - 1))
        last_x, last_y = last or (x, y)
        dots = [(across, last_y) for across in range(last_x, x)]
        dots += [(x, down) for down in range(min(y, last_y), max(y, last_y) + 1)]
        for across, down in dots:
            cells[down // 4][across // 2] |= _DOTS[down % 4][across % 2]
        last = x, y
    return ["".join(map(chr, row)).replace(chr(_BLANK), " ") for row in cells]


def _scale(values: Sequence[float], view: View) -> tuple[float, float]:
    """At least 20 of the last digit shown, so that a steady value looks steady."""
    low, high = min(values), max(values)
    places = len(view.text(max(high, -low)).partition(".")[2])
    margin = max(0.0, 20 * 10.0**-places - (high - low)) / 2
    return max(low - margin, min(low, 0)) if low >= 0 else low - margin, high + margin
