"""Shows the trip that the simulated unit has recorded, as the demo ends."""

import numpy as np

from utach import schema
from utach_tools.client.recorder.page import Page
from utach_tools.client.recorder.report import trace_lines
from utach_tools.client.recorder.trace import Trace, read_trace
from utach_tools.config.scale import Scale
from utach_tools.errors import UtachError
from utach_tools.virtual.board import SimulatedBoard

_ROWS, _COLUMNS = 8, 64
_MARGIN = len("1000 % |")


def trip_lines(board: SimulatedBoard) -> list[str]:
    """There are none if the unit has no trace."""
    values = board.unit.settings.values
    try:
        trace = read_trace(Page.within(board.unit.recorder.page, values))
    except UtachError:
        return []
    window_s = values[schema.ACCELERATION_WINDOW_MS] / 1000
    return [
        "",
        "The unit recorded its trip. `utach trace` fetches this from any unit.",
        "",
        *_chart(trace),
        "",
        *trace_lines(trace, window_s, Scale.of(values)),
    ]


def _chart(trace: Trace) -> list[str]:
    """In ASCII, as it may go to a pipe of any encoding."""
    parts = np.array_split(abs(trace.levels), min(_COLUMNS, len(trace.levels)))
    percents = np.array([100 * part.max() / schema.RATED for part in parts])
    step = percents.max() / _ROWS
    lines = [
        f"{row * step:4.0f} % |"
        + "".join(np.where(percents > (row - 0.5) * step, "#", " ")).rstrip()
        for row in range(_ROWS, 0, -1)
    ]
    trip = len(parts) * int((trace.times_s < 0).sum()) // len(trace.levels)
    return [*lines, f"{'+':>{_MARGIN}}{'-' * len(parts)}", f"{'':{_MARGIN + trip}}^ trip"]
