"""Fetches the trace, and finds its peak and its steepest rise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from utach import schema
from utach.recorder import layout
from utach_tools.client.master import MOST_READ
from utach_tools.client.recorder.events import Event, event_at
from utach_tools.client.recorder.page import Block, Page
from utach_tools.errors import UtachError

_POINTS_PER_READ = MOST_READ // 2
_NO_TRACE = {
    layout.TRACE_OFF: "the unit keeps no trace: set trace.relay to the relay that trips, 1 to 7",
    layout.TRACE_WAITING: (
        "the unit has no trace yet: the relay of trace.relay has not closed "
        "since the start, or since the last trace was cleared"
    ),
}


@dataclass(frozen=True)
class Trace:
    trigger: Event | None  # None once the events are cleared
    times_s: NDArray[np.float64]  # counted from the trip
    levels: NDArray[np.float64]  # millionths of the rated value
    rated: float  # Hz, or amperes
    in_amperes: bool
    full_length: int

    @property
    def speeds(self) -> NDArray[np.float64]:
        return self.levels * float(self.rated / schema.RATED)

    @property
    def peak_index(self) -> int:
        return int(self.levels.argmax())

    def peak_acceleration(self, window_s: float) -> float | None:
        """Return the steepest rise in millionths of rated a second, by the unit's own method.

        That is the slope from the mean of a window's older half to the mean of its newer half.
        """
        if len(self.levels) < 2:
            return None
        step_s = self.times_s[1] - self.times_s[0]
        half = int(np.clip(round(window_s / 2 / step_s), 1, len(self.levels) // 2))
        means = np.convolve(self.levels, np.full(half, 1 / half), "valid")
        return float((means[half:] - means[:-half]).max() / (half * step_s))


def read_trace(page: Page) -> Trace:
    """Return the points that are there now. The unit never changes a point that it has shown."""
    head = _read_head(page)
    if problem := _NO_TRACE.get(head.long(layout.TRACE_STATE)):
        raise UtachError(problem)
    count = head.long(layout.TRACE_READY)
    if not count:
        raise UtachError("the trace has just begun, and has no point yet: try again")
    levels: list[int] = []
    while len(levels) < count:
        first = layout.POINTS + 2 * len(levels)
        size = 2 * min(_POINTS_PER_READ, count - len(levels))
        block = page.read(first, size)
        levels += map(block.long, range(first, first + size, 2))
    if _identity(_read_head(page)) != _identity(head):
        raise UtachError("the trace was cleared, or the unit restarted, while it was read")
    times_us = head.long(layout.TRACE_FIRST_US) + head.long(layout.TRACE_STEP_US) * np.arange(count)
    rated_milli = head.long(layout.TRACE_RATED)
    return Trace(
        trigger=event_at(head, layout.TRACE_EVENT),
        times_s=times_us / 1e6,
        levels=np.array(levels, float),
        rated=abs(rated_milli) / 1000,
        in_amperes=rated_milli < 0,
        full_length=head.long(layout.TRACE_LENGTH),
    )


def _read_head(page: Page) -> Block:
    return page.read(0, layout.FIRST_CLOSINGS)


def _identity(head: Block) -> tuple[object, ...]:
    marks = (layout.THIS_RUN, layout.TRACE_STEP_US, layout.TRACE_FIRST_US)
    return *map(head.long, marks), event_at(head, layout.TRACE_EVENT)
